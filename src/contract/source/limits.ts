// Stripe's document, among the largest in public use, is 4 MB and nests about 20 deep.

export const MAX_FILE_BYTES = 64 * 1024 * 1024;
export const MAX_NESTING = 400;
/** Values in one file once its YAML aliases are written out. Each 16 characters of text count as one. */
export const MAX_EXPANDED_VALUES = 10_000_000;
/** Branches of one schema once `allOf` is multiplied out over `oneOf` and `anyOf`. */
export const MAX_BRANCHES = 2000;
export const MAX_SCHEMAS = 500_000;
