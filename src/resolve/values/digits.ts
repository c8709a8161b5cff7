import type { ScalarSchema } from "../../contract/model.js";
import { compilePattern } from "../../contract/pattern.js";

const INTEGER_FORMAT = /^(u?int(8|16|32|64)|bigint)$/;
const DECIMAL_FORMAT = /^(float|double|decimal)$/;

// A small grammar of the patterns that match nothing but a number. All else counts as no guarantee.
const DIGIT = String.raw`(?:\\d|\[\d-\d\]|\d)`;
const SOME = String.raw`${DIGIT}(?:\+|\{[1-9]\d*(?:,\d*)?\})?`;
const MAYBE = String.raw`${DIGIT}(?:[+*?]|\{\d+(?:,\d*)?\})?`;
const RUN = `${SOME}(?:${MAYBE}){0,8}`;
const WHOLE = String.raw`(?:${RUN}|\((?:\?:)?(?:-\??)?${RUN}(?:\|(?:-\??)?${RUN}){0,3}\))`;
const FRACTION = String.raw`(?:\\\.|\[\.\])${RUN}`;
const NUMBER_PATTERN = new RegExp(
  String.raw`^\^(?:-\??|\[(?:-\+?|\+\\?-)\]\?)?${WHOLE}(${FRACTION}|\((?:\?:)?${FRACTION}\)\??)?\$$`,
);
const LONGEST_PATTERN = 100;

/** The numbers that a string schema's pattern or format guarantees it to hold, if it does. */
export function asNumber({ format = "", patterns = [], values }: ScalarSchema): ScalarSchema | undefined {
  if (values !== undefined) {
    const texts = values.map(({ value }) => JSON.parse(value) as string);
    if (!texts.every((text) => /^(0|-?[1-9]\d*)$/.test(text))) return undefined;
    return { kind: "integer", values: texts.map((value) => ({ value })) };
  }
  const match = patterns
    .map((pattern) => (pattern.length > LONGEST_PATTERN ? null : NUMBER_PATTERN.exec(pattern)))
    .find(Boolean);
  const unsigned = match && !match[0].replace(/\d-\d/g, "").includes("-") ? { minimum: { value: 0 } } : {};
  if (INTEGER_FORMAT.test(format)) return { kind: "integer", format, ...unsigned };
  if (match) return { kind: match[1] === undefined ? "integer" : "number", ...unsigned };
  return DECIMAL_FORMAT.test(format) ? { kind: "number", format } : undefined;
}

/** Whether a string of digits may have a spelling that its number loses. A numeric format says that it has none. */
export function mayHaveLeadingZeros({ format = "", patterns = [], values }: ScalarSchema): boolean {
  if (values !== undefined || INTEGER_FORMAT.test(format) || DECIMAL_FORMAT.test(format)) return false;
  // A pattern may fix the length, so each length up to that of the longest account numbers is tried.
  const digits = Array.from({ length: 40 }, (_, length) => "1".repeat(length));
  const wholes = digits.flatMap((rest) => [`01${rest}`, `00${rest}`, `-01${rest}`, `+1${rest}`]);
  const samples = wholes.flatMap((whole) => [whole, ...digits.slice(1, 9).map((rest) => `${whole}.${rest}`)]);
  const tests = patterns.map(compilePattern);
  return samples.some((sample) => tests.every((test) => test?.test(sample) ?? true));
}

/** Patterns that match every integer as JSON writes it, or every one that is not negative. */
const ANY_INTEGER =
  /^\^(-\?)?((\\d|\[0-9\])\+|\((\?:)?0\|\[1-9\](\\d|\[0-9\])\*\))(\((\?:)?\\\.(\\d|\[0-9\])\+\)\?)?\$$/;

/** The strings that a number or boolean becomes, with those of the reader's constraints that they keep. */
export function asString(written: ScalarSchema, read: ScalarSchema): ScalarSchema {
  const values =
    written.values ?? (written.kind === "boolean" ? [{ value: "false" }, { value: "true" }] : undefined);
  if (values !== undefined)
    return { kind: "string", values: values.map(({ value }) => ({ value: JSON.stringify(value) })) };
  const isInteger = written.kind === "integer";
  const unsigned = (written.minimum?.value ?? -1) >= 0 || written.format?.startsWith("uint") === true;
  const patterns = read.patterns?.filter(
    (pattern) => isInteger && ANY_INTEGER.test(pattern) && (unsigned || pattern.startsWith("^-")),
  );
  const keepsFormat =
    DECIMAL_FORMAT.test(read.format ?? "") ||
    (isInteger && [written.format ?? "int64", "bigint"].includes(read.format ?? "")) ||
    (read.format === "int64" && written.format === "int32");
  return {
    kind: "string",
    format: keepsFormat ? read.format : undefined,
    patterns,
    minLength: read.minLength === 1 ? 1 : undefined,
  };
}
