// The schema keywords that are compared since after release 0.1.0, which ignored them.

/** Say what a string holds. */
export const CONTENT_KEYWORDS = ["contentEncoding", "contentMediaType"];

/** Not in OpenAPI, but enforced by validators in wide use: old and coming drafts, Ajv and Kubernetes. */
export const FOREIGN_KEYWORDS = [
  "divisibleBy",
  "disallow",
  "extends",
  "propertyDependencies",
  "formatMinimum",
  "formatMaximum",
  "formatExclusiveMinimum",
  "formatExclusiveMaximum",
  "range",
  "exclusiveRange",
  "regexp",
  "allRequired",
  "anyRequired",
  "oneRequired",
  "deepRequired",
  "deepProperties",
  "patternRequired",
  "prohibited",
  "uniqueItemProperties",
  "x-kubernetes-validations",
];

export function isLateKeyword(keyword: string): boolean {
  return CONTENT_KEYWORDS.includes(keyword) || FOREIGN_KEYWORDS.includes(keyword);
}

/** Release 0.1.0 stored these unresolved, so its contracts say nothing of what they name. */
export const DYNAMIC_REFERENCES = ["$dynamicRef", "$recursiveRef"];
