import type { CallFigures } from "./calls.js";
import { rounded } from "./report.js";

const ROW = 22;
const LABELS = 180;
const PANEL = 250;
const LONGEST_BAR = 190;
const TOP = 58;

/** CPU per GET as bars, one panel for each size. */
export function chart(calls: CallFigures[]): string {
  const rows = calls.filter(({ method, contender }) => method === "GET" && contender !== "direct");
  const names = [...new Set(rows.map(({ contender }) => contender))];
  const sizes = [...new Set(rows.map(({ size }) => size))];
  const text = (x: number, y: number, content: string, more = ""): string =>
    `<text x="${x}" y="${y}"${more}>${content}</text>`;
  const panels = sizes.flatMap((size, panel) => {
    const x = LABELS + panel * PANEL;
    const own = rows.filter((row) => row.size === size);
    const most = Math.max(...own.map(({ cpuMicroseconds }) => cpuMicroseconds));
    const bars = own.flatMap(({ contender, cpuMicroseconds }) => {
      const [y, width] = [
        TOP + names.indexOf(contender) * ROW,
        Math.max(1, Math.round((LONGEST_BAR * cpuMicroseconds) / most)),
      ];
      const colour = contender.startsWith("Keyshift") ? "#1f6feb" : "#9aa4af";
      return [
        `<rect x="${x}" y="${y}" width="${width}" height="${ROW - 6}" fill="${colour}"/>`,
        text(x + width + 5, y + 12, rounded(cpuMicroseconds)),
      ];
    });
    return [text(x, TOP - 8, size, ' font-weight="bold"'), ...bars];
  });
  const [width, height] = [LABELS + sizes.length * PANEL, TOP + names.length * ROW + 8];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12" role="img">`,
    "<title>CPU per GET for each contender</title>",
    `<rect width="${width}" height="${height}" fill="white"/>`,
    text(
      10,
      22,
      "CPU per GET in microseconds. Shorter is better, and each panel has its own scale.",
      ' font-size="14"',
    ),
    ...names.map((name, index) => text(LABELS - 8, TOP + index * ROW + 12, name, ' text-anchor="end"')),
    ...panels,
    "</svg>\n",
  ].join("\n");
}
