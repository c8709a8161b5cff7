// Which of the reader's branches each of the writer's goes to.
import {
  type Branch,
  keyOf,
  type ObjectSchema,
  type ScalarSchema,
  type SchemaId,
} from "../../contract/model.js";
import { matchByKey } from "../matching.js";
import { jsonKindOf } from "../side.js";
import { entrySchema, scalarAccepts } from "./accepts.js";
import { isRequired } from "./fields.js";
import { mapValues } from "./scalars.js";
import type { SchemaPair } from "./walk.js";

export type BranchEntry = [id: SchemaId, branch: Branch];

export function isScalar(branch: Branch): branch is ScalarSchema {
  return branch.kind !== "any" && branch.kind !== "object" && branch.kind !== "array";
}

/** Whether a reader's branch takes values of this kind as they are. */
export function takesKind(written: Branch, read: Branch): boolean {
  if (written.kind !== "number" || read.kind !== "integer") return jsonKindOf(written) === jsonKindOf(read);
  return (
    written.multipleOf?.some(Number.isInteger) ??
    written.values?.every(({ value }) => Number.isInteger(Number(value))) ??
    false
  );
}

/** For two fields that list their values: whether any of the writer's is one of the reader's. */
function sharesValue(pair: SchemaPair, written: SchemaId, read: SchemaId): boolean | undefined {
  const [from, to] = [pair.writer.sole(written)?.[1], pair.reader.sole(read)?.[1]];
  if (
    from === undefined ||
    to === undefined ||
    !isScalar(from) ||
    !isScalar(to) ||
    !from.values ||
    !to.values
  )
    return undefined;
  return mapValues(from.values, [to]).seen.size > 0;
}

/** How alike two objects are. Below zero, their tags or type keys say that they are different things. */
function objectLikeness(pair: SchemaPair, written: ObjectSchema, read: ObjectSchema): number {
  const { pairs, left, right } = matchByKey(written.fields, read.fields);
  const tags = pairs.map(([from, to]) => sharesValue(pair, from.schema, to.schema));
  if (tags.includes(false)) return -1;
  const equal = pairs.filter(
    ([from, to]) => pair.writer.equivalenceClass(from.schema) === pair.reader.equivalenceClass(to.schema),
  ).length;
  const alike = pairs.filter(
    ([from, to]) => pair.writer.kinds(from.schema) === pair.reader.kinds(to.schema),
  ).length;
  const total = pairs.length + left.length + right.length;
  const sameKey = written.key !== undefined && written.key === read.key;
  const overlap =
    total === 0 || read.fields.length === 0 ? 0.01 : (pairs.length + (equal + alike) / 10) / total;
  return (sameKey ? 4 : 0) + (tags.includes(true) ? 1 : 0) + overlap;
}

function likeness(pair: SchemaPair, [from, written]: BranchEntry, [to, read]: BranchEntry): number {
  if (pair.writer.equivalenceClass(from) === pair.reader.equivalenceClass(to)) return Infinity;
  if (written.kind === "object" && read.kind === "object") return objectLikeness(pair, written, read);
  return written.kind === "array" &&
    read.kind === "array" &&
    pair.writer.kinds(written.items) === pair.reader.kinds(read.items)
    ? 1
    : 0.01;
}

/** Whether one of two objects declares all that the other does, so that it can serve several branches. */
function nests(pair: SchemaPair, written: Branch, read: Branch): boolean {
  if (written.kind !== "object" || read.kind !== "object") return written.kind === "array";
  const { left, right } = matchByKey(written.fields, read.fields);
  const isMet = !right.some((field) => isRequired(field, pair.mode));
  return (
    read.fields.length === 0 || (isMet && (left.length === 0 || (!pair.mode.request && right.length === 0)))
  );
}

/** Matches the objects, or the arrays, of two unions: the most alike first, one to one where they can be. */
export function matchContainers(
  pair: SchemaPair,
  writers: BranchEntry[],
  readers: BranchEntry[],
): Map<BranchEntry, BranchEntry> {
  const [onlyWriter, onlyReader] = [writers[0], readers[0]];
  if (onlyWriter && onlyReader && writers.length === 1 && readers.length === 1)
    return new Map([[onlyWriter, onlyReader]]);
  const scored = writers
    .flatMap((from) => readers.map((to) => ({ from, to, score: likeness(pair, from, to) })))
    // Classes break ties, so that the order in which a document lists its branches does not.
    .sort(
      (a, b) =>
        b.score - a.score ||
        pair.writer.equivalenceClass(a.from[0]) - pair.writer.equivalenceClass(b.from[0]) ||
        pair.reader.equivalenceClass(a.to[0]) - pair.reader.equivalenceClass(b.to[0]),
    );
  const matches = new Map<BranchEntry, BranchEntry>();
  const taken = new Set<BranchEntry>();
  for (const { from, to, score } of scored) {
    if (score <= 0 || matches.has(from) || taken.has(to)) continue;
    matches.set(from, to);
    taken.add(to);
  }
  for (const { from, to, score } of scored)
    if (score > 0 && !matches.has(from) && nests(pair, from[1], to[1])) matches.set(from, to);
  return matches;
}

function fieldsExclude(pair: SchemaPair, own: SchemaId, other: SchemaId): boolean {
  return pair.reader
    .branches(own)
    .every(([, a]) => pair.reader.branches(other).every(([, b]) => excludes(pair, a, a, b, false)));
}

/** Whether a value that was written as `written` and converted to `own` cannot also fit `other`. */
export function excludes(
  pair: SchemaPair,
  written: Branch,
  own: Branch,
  other: Branch,
  deep = true,
): boolean {
  if (own.kind === "any" || other.kind === "any") return false;
  if (jsonKindOf(own) !== jsonKindOf(other)) return true;
  if (isScalar(own))
    return own.values?.every(({ value }) => !scalarAccepts(other as ScalarSchema, value)) ?? false;
  if (!deep) return false;
  if (own.kind === "array")
    return (
      other.kind === "array" &&
      (own.minItems ?? 0) > 0 &&
      !own.prefix &&
      !other.prefix &&
      fieldsExclude(pair, own.items, other.items)
    );
  if (other.kind !== "object") return false;
  const carried =
    written.kind === "object"
      ? written.fields.filter((field) => !own.fields.some((known) => keyOf(known) === keyOf(field)))
      : [];
  const names = new Set([...own.fields, ...carried].map(({ name }) => name));
  const isRecord =
    own.fields.length > 0 && typeof own.additional !== "number" && own.patternFields === undefined;
  // Under anyOf, a value may hold the fields of several branches at once.
  const source = pair.writer.get(pair.written);
  const mayMix =
    source.kind === "union" &&
    !source.exclusive &&
    pair.writer.branches(pair.written).filter(([, { kind }]) => kind === "object").length > 1;
  if (
    isRecord &&
    !mayMix &&
    other.fields.some((field) => isRequired(field, pair.mode) && !names.has(field.name))
  )
    return true;
  return own.fields.some((field) => {
    const rival = other.fields.find(({ name }) => name === field.name);
    const schema = rival?.schema ?? entrySchema(pair.reader, other, field.name);
    const isTested = isRequired(field, pair.mode) || (rival !== undefined && isRequired(rival, pair.mode));
    return isTested && (schema === false || fieldsExclude(pair, field.schema, schema));
  });
}
