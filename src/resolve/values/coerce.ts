// Type changes, in the direction in which every value converts.
import type { Branch, ScalarSchema } from "../../contract/model.js";
import type { Step } from "../../plan/plan.js";
import { matchByKey } from "../matching.js";
import { type BranchEntry, isScalar, takesKind } from "./branches.js";
import { noteDifferences, sizeDifferences } from "./constraints.js";
import { asNumber, asString, mayHaveLeadingZeros } from "./digits.js";
import { compareScalar, replacing } from "./scalars.js";
import type { SchemaPair } from "./walk.js";

export interface Coercion {
  to: BranchEntry;
  step?: Step;
}

/** What a scalar would be as the reader's kind, if every value converts. */
function converted(written: Branch, read: Branch): ScalarSchema | undefined {
  if (!isScalar(written) || !isScalar(read) || written.kind === "null") return undefined;
  if (read.kind === "string" && written.kind !== "string") return asString(written, read);
  const number = written.kind === "string" ? asNumber(written) : undefined;
  return number && takesKind(number, read) ? number : undefined;
}

function coerceScalar(pair: SchemaPair, written: ScalarSchema, to: BranchEntry, as: ScalarSchema): Coercion {
  const seen = compareScalar(pair, as, [to[1] as ScalarSchema]);
  const quotes = written.kind !== "string";
  // A parameter is only ever parsed, but a field of a body is stored and read back.
  if (!quotes && !pair.mode.parameter && mayHaveLeadingZeros(written))
    pair.note("digits-lose-zeros", "zeros", 'is a number on one side only, so "007" becomes 7');
  const renames = [...(seen ?? [])].some(([from, next]) => from !== next);
  if (renames)
    return {
      to,
      step: replacing(
        [...(seen ?? [])].map(([from, next]) => [
          quotes ? (JSON.parse(from) as string) : JSON.stringify(from),
          next,
        ]),
      ),
    };
  return { to, step: pair.mode.text ? undefined : { op: quotes ? "quote" : "unquote" } };
}

export function coerceType(
  pair: SchemaPair,
  [id, written]: BranchEntry,
  readers: BranchEntry[],
): Coercion | undefined {
  for (const to of readers) {
    const as = converted(written, to[1]);
    if (as !== undefined) return coerceScalar(pair, written as ScalarSchema, to, as);
  }
  if (written.kind === "null" || written.kind === "array") return undefined;
  for (const to of readers) {
    const list = to[1];
    if (list.kind !== "array" || list.prefix !== undefined || (list.minItems ?? 0) > 1) continue;
    const fits = ([, item]: BranchEntry): boolean =>
      item.kind === "any" || takesKind(written, item) || converted(written, item) !== undefined;
    // An object with none of the records' fields holds or describes them, and is not one of them.
    const { fields = [] } = pair.reader.soleObject(list.items) ?? {};
    const isStranger =
      written.kind === "object" && fields.length > 0 && matchByKey(written.fields, fields).pairs.length === 0;
    if (isStranger || !pair.reader.branches(list.items).some(fits)) continue;
    noteDifferences(
      pair,
      sizeDifferences({ minItems: 1, maxItems: 1 }, list, "minItems", "maxItems").filter(({ met }) => !met),
    );
    return { to, step: { op: "list", step: pair.compare(id, list.items) } };
  }
  return undefined;
}
