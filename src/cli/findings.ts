import { LEVELS } from "../plan/level.js";
import type { Finding } from "../resolve/finding.js";

/** The `--format` choices of commands that report findings. */
export const FINDING_FORMATS = ["text", "json", "markdown", "github"] as const;
export type FindingFormat = (typeof FINDING_FORMATS)[number];

/** More operations than this would bury the finding. JSON lists them all. */
const OPERATIONS_SHOWN = 5;

/** Control characters in a contract must not reach a terminal or start a line of their own. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function placeOf({ file, line }: Finding): string {
  return file === undefined ? "" : `${file}${line === undefined ? "" : `:${line}`}`;
}

function operationsOf({ operations }: Finding): string {
  const more = operations.length - OPERATIONS_SHOWN;
  return operations.slice(0, OPERATIONS_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function messageOf({ consumer, service, message }: Finding): string {
  return consumer === undefined || service === undefined ? message : `${consumer} -> ${service}: ${message}`;
}

function adviceOf({ fix, hint }: Finding): string {
  return hint === undefined ? fix : `${fix} Try it with --rename '${hint.rename.replaceAll("'", "'\\''")}'.`;
}

function asText(finding: Finding): string {
  const lines = [`${finding.level.padEnd(10)} ${messageOf(finding)} [${finding.rule}]`];
  const details = { at: placeOf(finding), in: operationsOf(finding), fix: adviceOf(finding) };
  for (const [title, text] of Object.entries(details))
    if (text !== "") lines.push(`${" ".repeat(11)}${title}: ${text}`);
  return lines.map(printable).join("\n");
}

function markdownCell(text: string): string {
  return printable(text).replace(/[\\`*_[\]<>|&~@#!$]/g, "\\$&");
}

function asMarkdownRow(finding: Finding): string {
  const cells = [
    finding.level,
    finding.rule,
    messageOf(finding),
    placeOf(finding),
    operationsOf(finding),
    adviceOf(finding),
  ];
  return `| ${cells.map(markdownCell).join(" | ")} |`;
}

function asAnnotation(finding: Finding): string {
  const data = (text: string): string => printable(text.replace(/[%\r\n]/g, encodeURIComponent));
  const property = (text: string): string => data(text).replace(/[:,]/g, encodeURIComponent);
  const command = finding.level === "breaking" ? "error" : finding.level === "risky" ? "warning" : "notice";
  const properties = Object.entries({
    file: finding.file,
    line: finding.line,
    title: `${finding.level}: ${finding.rule}`,
  })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${property(String(value))}`);
  const body = [messageOf(finding), operationsOf(finding), adviceOf(finding)].filter((part) => part !== "");
  return `::${command} ${properties.join(",")}::${data(body.join("\n"))}`;
}

/** The findings, worst first, as lines that each end in a line break. */
export function formatFindings(findings: readonly Finding[], format: Exclude<FindingFormat, "json">): string {
  if (findings.length === 0) return "";
  const sorted = findings.toSorted((a, b) => LEVELS.indexOf(b.level) - LEVELS.indexOf(a.level));
  const lines = sorted.map({ text: asText, markdown: asMarkdownRow, github: asAnnotation }[format]);
  if (format === "markdown")
    lines.unshift("| Level | Rule | Finding | Place | Operations | Fix |", "|---|---|---|---|---|---|");
  return `${lines.join("\n")}\n`;
}
