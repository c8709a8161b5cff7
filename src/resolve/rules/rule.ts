import type { Level } from "../../plan/level.js";

/** The eight kinds of change that the paper counts, and the kinds that only HTTP APIs have. */
export type ChangeKind =
  | "new optional field"
  | "field type changed"
  | "field removed"
  | "new mandatory field"
  | "field renamed"
  | "fields reordered"
  | "changed to optional"
  | "changed to mandatory"
  | "field moved"
  | "enum"
  | "union"
  | "nullability"
  | "constraint"
  | "operation"
  | "status"
  | "media type"
  | "security"
  | "write-back"
  | "other"
  | "deployment";

export interface Rule {
  level: Level;
  kind: ChangeKind;
  /** One line, for the reference page. */
  purpose: string;
  fix: string;
}

/** The fixes of `compatible` and `adapted` rules. */
export const NOTHING = "Nothing to do.";
export const SIDECAR = "Nothing to do while the consumer runs a sidecar.";
