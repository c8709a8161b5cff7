import type { ArraySchema } from "../../contract/model.js";
import type { Step } from "../../plan/plan.js";
import { compact } from "../../util/collections.js";
import { noteDifferences, sizeDifferences } from "./constraints.js";
import type { SchemaPair } from "./walk.js";

export function compareArrays(pair: SchemaPair, written: ArraySchema, read: ArraySchema): Step {
  const keepsUnique = !read.unique || written.unique === true;
  noteDifferences(pair, [
    ...sizeDifferences(written, read, "minItems", "maxItems"),
    { keyword: "uniqueItems", written: written.unique, read: read.unique, met: keepsUnique },
  ]);
  // A merge patch replaces a list whole, so its elements must be complete.
  const mode = pair.mode.patch === "merge" ? { ...pair.mode, patch: "plain" as const } : pair.mode;
  const longest = Math.min(written.maxItems ?? Infinity, read.maxItems ?? Infinity);
  const length = Math.min(longest, Math.max(written.prefix?.length ?? 0, read.prefix?.length ?? 0));
  const prefix = Array.from({ length }, (_, index) => ({
    step: pair.compare(written.prefix?.[index] ?? written.items, read.prefix?.[index] ?? read.items, mode),
  }));
  const items = longest > length ? pair.compare(written.items, read.items, mode) : undefined;
  return compact({ op: "array", prefix: length > 0 ? prefix : undefined, items });
}
