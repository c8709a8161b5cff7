import { InputError } from "../contract/problems.js";
import { DURATION_EXAMPLE, parseDuration, parseSize, SIZE_EXAMPLE } from "../util/units.js";

/** Both ends are included, and are spelled as a user would spell them. */
type FlagRange = readonly [least: string, most: string];
type QuantityReader = (flag: string, text: string, range?: FlagRange) => number;

function quantityReader(parse: (text: string) => number | undefined, example: string): QuantityReader {
  return (flag, text, range) => {
    const amount = parse(text);
    const [least = -Infinity, most = Infinity] = range?.map(parse) ?? [];
    if (amount !== undefined && amount >= least && amount <= most) return amount;
    throw new InputError({
      cause: `--${flag} is ${amount === undefined ? "malformed" : "out of range"}.`,
      fix: `Give it ${example}${range === undefined ? "" : `, from ${range[0]} to ${range[1]}`}.`,
    });
  };
}

/** Returns bytes. Throws `InputError`. */
export const readSizeFlag: QuantityReader = quantityReader(parseSize, SIZE_EXAMPLE);

/** Returns milliseconds. Throws `InputError`. */
export const readDurationFlag: QuantityReader = quantityReader(parseDuration, DURATION_EXAMPLE);
