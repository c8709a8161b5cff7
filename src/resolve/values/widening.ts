// Whether a changed branch of a oneOf now takes values of another branch that it used to refuse.
import type { Branch, ObjectSchema, ScalarSchema, SchemaId } from "../../contract/model.js";
import { matchByKey } from "../matching.js";
import { scalarAccepts } from "./accepts.js";
import { isScalar } from "./branches.js";
import { scalarDifferences, sizeDifferences } from "./constraints.js";
import { isRequired } from "./draft.js";
import type { SchemaPair } from "./walk.js";

/** Is given another of the writer's branches. */
export type Widening = (sent: Branch) => boolean;

/** Further in than this, an overlap counts as one that was already there. It also ends recursion. */
const MAX_DEPTH = 3;

function anyOf(widenings: (Widening | undefined | false)[]): Widening | undefined {
  const found = widenings.filter((widening) => typeof widening === "function");
  return found.length === 0 ? undefined : (sent) => found.some((widens) => widens(sent));
}

function ofScalar(before: ScalarSchema, after: ScalarSchema): Widening | undefined {
  const isWider =
    after.values === undefined
      ? before.values !== undefined ||
        before.kind !== after.kind ||
        scalarDifferences(after, before).some(({ met }) => !met)
      : after.values.some(({ value, key }) => !scalarAccepts(before, key ?? value));
  // Patterns cannot be compared, so two different ones are trusted to keep their branches apart.
  const [pattern] = after.patterns ?? [];
  const keepsApart = ({ patterns }: ScalarSchema): boolean =>
    pattern !== undefined && patterns !== undefined && !patterns.includes(pattern);
  if (!isWider) return undefined;
  return (sent) =>
    isScalar(sent) &&
    (sent.values?.some(({ value }) => scalarAccepts(after, value) && !scalarAccepts(before, value)) ??
      !keepsApart(sent));
}

/** The same for the values of a field or list. The result is given the other branch's schema in that place. */
function ofValues(
  pair: SchemaPair,
  before: SchemaId,
  after: SchemaId,
  depth: number,
): ((sent: SchemaId) => boolean) | undefined {
  const { writer, reader } = pair;
  const known = writer.equivalenceClass(before);
  if (known === reader.equivalenceClass(after) || depth >= MAX_DEPTH) return undefined;
  const [from, to] = [writer.sole(before), reader.sole(after)];
  const isAlike = from && to && writer.branches(before).length >= reader.branches(after).length;
  const widens = isAlike ? wideningOf(pair, from[1], to[1], depth + 1) : () => true;
  // What both branches described in the same way never told them apart.
  return (
    widens &&
    ((sent) =>
      writer.equivalenceClass(sent) !== known && writer.branches(sent).some(([, branch]) => widens(branch)))
  );
}

function ofObject(
  pair: SchemaPair,
  before: ObjectSchema,
  after: ObjectSchema,
  depth: number,
): Widening | undefined {
  const { pairs, right } = matchByKey(before.fields, after.fields);
  const fieldsOf = (sent: Branch): ObjectSchema["fields"] => (sent.kind === "object" ? sent.fields : []);
  const ofFields = pairs.flatMap(([old, next]): (Widening | undefined | false)[] => {
    const widens = ofValues(pair, old.schema, next.schema, depth);
    const isLoosened = isRequired(old, pair.mode) && !isRequired(next, pair.mode);
    return [
      isLoosened &&
        ((sent) => !fieldsOf(sent).some((field) => field.name === old.name && isRequired(field, pair.mode))),
      widens && ((sent) => fieldsOf(sent).some((field) => field.name === old.name && widens(field.schema))),
    ];
  });
  const isNewlyAllowed = ({ name }: { name: string }): boolean =>
    after.additional === false
      ? right.some((field) => field.name === name)
      : !before.fields.some((field) => field.name === name);
  const opens = before.additional === false && (after.additional !== false || right.length > 0);
  return anyOf([
    ...ofFields,
    opens && ((sent) => fieldsOf(sent).some(isNewlyAllowed)),
    sizeDifferences(after, before, "minProperties", "maxProperties").some(({ met }) => !met) && (() => true),
  ]);
}

/** `before` is the writer's and `after` the reader's. Absent if the branch takes nothing more than it did. */
export function wideningOf(pair: SchemaPair, before: Branch, after: Branch, depth = 0): Widening | undefined {
  if (before.kind === "object" && after.kind === "object") return ofObject(pair, before, after, depth);
  if (isScalar(before) && isScalar(after)) return ofScalar(before, after);
  if (before.kind !== "array" || after.kind !== "array") return () => true;
  const widens = ofValues(pair, before.items, after.items, depth);
  return anyOf([
    widens && ((sent) => sent.kind === "array" && widens(sent.items)),
    sizeDifferences(after, before, "minItems", "maxItems").some(({ met }) => !met) && (() => true),
  ]);
}
