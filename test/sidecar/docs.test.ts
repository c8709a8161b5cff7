import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { SIDECAR_OPTIONS } from "../../sidecar/config/settings.js";
import { SIDECAR_ERRORS } from "../../sidecar/errors.js";
import { SIDECAR_METRICS } from "../../sidecar/telemetry/catalogue.js";
import { packagePath } from "../../src/contract/package-path.js";

/** The cells of a page's table rows that start with code, without their backticks. */
function rowsOf(page: string, first: RegExp) {
  return readFileSync(packagePath(`docs/${page}`), "utf8")
    .split("\n")
    .filter((line) => line.startsWith("| `"))
    .map((line) =>
      line
        .replaceAll("`", "")
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    )
    .filter(([name]) => first.test(name));
}

it("docs/errors.md lists exactly the sidecar's errors, with their statuses", () => {
  const documented = rowsOf("errors.md", /^[a-z-]+$/).map(([code, status]) => [code, Number(status)]);
  expect(documented).toEqual(Object.entries(SIDECAR_ERRORS).map(([code, [status]]) => [code, status]));
});

it("docs/metrics.md lists exactly the sidecar's metrics, with their types and labels", () => {
  const documented = rowsOf("metrics.md", /^(keyshift|process|nodejs)_/).map((cells) => cells.slice(0, 3));
  expect(documented).toEqual(
    Object.entries(SIDECAR_METRICS).map(([name, { type, labels }]) => [name, type, labels.join(", ")]),
  );
});

it("docs/sidecar.md gives the real default of every limit", () => {
  const documented = Object.fromEntries(
    rowsOf("sidecar.md", /^--/).map(([flag, preset]) => [flag.slice(2), preset]),
  );
  const limits = Object.keys(SIDECAR_OPTIONS).filter((flag) =>
    /^(max|drain|cache)-|-(timeout|interval|hold)$/.test(flag),
  );
  expect(Object.keys(documented)).toEqual(expect.arrayContaining(limits));
  for (const [flag, preset] of Object.entries(documented))
    expect(preset, flag).toBe(SIDECAR_OPTIONS[flag].default || "");
});
