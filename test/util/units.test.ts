import { expect, test } from "vitest";
import { readDurationFlag, readSizeFlag } from "../../src/cli/quantity-flags.js";
import { parseDuration, parseSize } from "../../src/util/units.js";

const BYTES = {
  "65536": 65_536,
  "16MiB": 2 ** 24,
  "1.5 kb": 1500,
  "1e6": 1e6,
  "0x400": 1024,
  "2048.4": 2048,
};
const MILLISECONDS = { "30": 30_000, ".5": 500, "500ms": 500, "1.5s": 1500, "5M": 300_000, "1e1": 10_000 };

test.each(Object.entries(BYTES))("%s is %d bytes", (text, bytes) => expect(parseSize(text)).toBe(bytes));

test.each(Object.entries(MILLISECONDS))("%s is %d ms", (text, ms) => expect(parseDuration(text)).toBe(ms));

test.each(["", " ", "MiB", "1 2", "-1s", "1constructor"])("%j is neither a size nor a duration", (text) => {
  expect(parseSize(text)).toBeUndefined();
  expect(parseDuration(text)).toBeUndefined();
});

test("a flag takes both ends of its range, and its error names the range", () => {
  const range = ["1KiB", "2KiB"] as const;
  expect(readSizeFlag("max-body", "1024", range)).toBe(1024);
  expect(readSizeFlag("max-body", "2KiB", range)).toBe(2048);
  expect(() => readSizeFlag("max-body", "1023", range)).toThrow(/--max-body is out of range.*1KiB to 2KiB/s);
  expect(() => readSizeFlag("max-body", "2049", range)).toThrow("out of range");
  expect(() => readDurationFlag("lease", "16MiB")).toThrow(/--lease is malformed.*500ms/s);
});
