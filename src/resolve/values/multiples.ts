// `multipleOf` in exact decimals. In floating point, 0.3 is no multiple of 0.1.

/** The numbers as whole multiples of one power of ten. */
function scaled(numbers: number[]): bigint[] {
  const parts = numbers.map((number) => {
    const [mantissa = "", exponent = ""] = Math.abs(number).toExponential().split("e");
    const digits = mantissa.replace(".", "");
    return { digits: BigInt(digits), exponent: Number(exponent) - digits.length + 1 };
  });
  const least = Math.min(...parts.map(({ exponent }) => exponent));
  return parts.map(({ digits, exponent }) => digits * 10n ** BigInt(exponent - least));
}

function greatestCommonDivisor(a: bigint, b: bigint): bigint {
  return b === 0n ? a : greatestCommonDivisor(b, a % b);
}

/** Whether every number that is a multiple of all `factors` is one of `unit`. */
export function isMultiple(factors: number[], unit: number): boolean {
  if (factors.length === 0 || !factors.every(Number.isFinite)) return false;
  const [divisor = 0n, ...wholes] = scaled([unit, ...factors]);
  const common = wholes.reduce((a, b) => (a * b) / (greatestCommonDivisor(a, b) || 1n));
  return divisor !== 0n && common % divisor === 0n;
}
