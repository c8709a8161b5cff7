import { type Rule, SIDECAR } from "./rule.js";

/** Rules about stored data: what a call could erase, overwrite or select although every value fits its schema. */
export const RECORD_RULES = {
  "write-back-restored": {
    level: "adapted",
    kind: "write-back",
    purpose:
      "A `restore` consumer replaces an object with fields that it does not know, and the sidecar keeps them.",
    fix: SIDECAR,
  },
  "write-back-loses-field": {
    level: "risky",
    kind: "write-back",
    purpose:
      "The consumer replaces an object, and nothing brings back one of its fields that the consumer does not know.",
    fix: "Use unknownFields: carry and read the record first, or restore with a GET to read from (x-read-with) and x-identity on lists. A form cannot do either.",
  },
  "write-back-loses-value": {
    level: "risky",
    kind: "write-back",
    purpose: "The consumer may send back an enum's fallback, or the default that replaced a null.",
    fix: "Have the consumer pin the new document before the new value is used.",
  },
  "write-back-stores-placeholder": {
    level: "risky",
    kind: "write-back",
    purpose: "The consumer may send back a zero or default that the sidecar filled in for an absent field.",
    fix: "Make the field optional in the consumer's copy, or have the consumer pin the new document.",
  },
  "placeholder-handed-on": {
    level: "risky",
    kind: "write-back",
    purpose:
      "A service that borrows a type gets a zero for a field that it does not use, and may hand it to one that does.",
    fix: "Have the borrower pin the new document first, so that the gate checks its callers.",
  },
  "default-overwrites-field": {
    level: "risky",
    kind: "write-back",
    purpose:
      "A default is filled into a write of an existing record, and the sidecar cannot read the stored value instead.",
    fix: "Make the field optional, or give the sidecar a GET to read from (x-read-with) and x-identity on lists.",
  },
  "restore-read-unauthorized": {
    level: "risky",
    kind: "write-back",
    purpose: "The read before a write needs other credentials or scopes than the write.",
    fix: "Let the write's credentials read the record, name another read with x-read-with, or use unknownFields: carry.",
  },
  "move-in-update": {
    level: "risky",
    kind: "write-back",
    purpose: "A field has moved into or out of an object that an update erases or replaces as a whole.",
    fix: "Keep the old shape in the update, or have the consumer pin the new document.",
  },
  "write-method-changed": {
    level: "risky",
    kind: "write-back",
    purpose: "A PATCH has become a PUT or the reverse, so leaving a field out means something else.",
    fix: "Keep the old method beside the new one.",
  },
  "default-as-filter": {
    level: "risky",
    kind: "changed to mandatory",
    purpose:
      "A search needs an input that looks like a filter. Its default would narrow the search, so it is not filled in.",
    fix: "Keep the input optional. If the default is what the consumer means, declare it in the consumer's copy.",
  },
  "default-not-filled": {
    level: "risky",
    kind: "other",
    purpose: "An optional member has another default, and the writer's cannot be filled in.",
    fix: "Keep the default, or have the writer always send the member.",
  },
  "digits-lose-zeros": {
    level: "risky",
    kind: "field type changed",
    purpose: "A string of digits becomes a number, which has no leading zeros or plus sign.",
    fix: "Keep the string, or give it a numeric format or a pattern that rules those out.",
  },
  "move-loses-value": {
    level: "risky",
    kind: "field moved",
    purpose: "A field moves from a body to a parameter, which cannot hold an empty list, null or any text.",
    fix: "Keep the field in the body, or rule those values out with minItems, a format, a pattern or maxLength.",
  },
  "list-now-paged": {
    level: "risky",
    kind: "operation",
    purpose: "An operation that returned a whole list has gained a page size or a paged envelope.",
    fix: "Return the whole list when no page is asked for, or add a new operation for pages.",
  },
} as const satisfies Record<string, Rule>;
