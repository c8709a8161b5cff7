// Sizes and durations as flags spell them. Ranges differ by flag, so callers check those.

const BYTES = new Map(
  Object.entries({ b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 }),
);
const MILLISECONDS = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000 }));

export const SIZE_EXAMPLE = "a size such as 65536, 512KiB or 16MiB";
export const DURATION_EXAMPLE = "a time such as 500ms, 10s or 5m";

/** A bare number is whatever JavaScript reads as one, such as `1e6`, as it is for every numeric flag. */
function parseQuantity(text: string, units: Map<string, number>, bareUnit: number): number | undefined {
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.toLowerCase()) ?? [];
  const amount = unit === undefined ? Number(text) * bareUnit : Number(digits) * Number(units.get(unit));
  return Number.isNaN(amount) || text.trim() === "" ? undefined : Math.round(amount);
}

/** Whole bytes, or undefined if the text is no size. A bare number counts bytes. */
export function parseSize(text: string): number | undefined {
  return parseQuantity(text, BYTES, 1);
}

/** Whole milliseconds, or undefined if the text is no duration. A bare number counts seconds. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, MILLISECONDS, 1000);
}
