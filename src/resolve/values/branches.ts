// Which of the reader's branches each of the writer's goes to.
import type { Branch, ObjectSchema, ScalarSchema, SchemaId } from "../../contract/model.js";
import { matchByKey } from "../matching.js";
import { jsonKindOf } from "../side.js";
import { BranchIndex, INNER_DEPTH, traitsOf } from "./branch-index.js";
import { isRequired } from "./draft.js";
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

/** For two fields that list their values: the share of all their values that both have. */
function sharedValues(pair: SchemaPair, written: SchemaId, read: SchemaId): number | undefined {
  const [from, to] = [pair.writer.sole(written)?.[1], pair.reader.sole(read)?.[1]];
  if (!from || !to || !isScalar(from) || !isScalar(to) || !from.values || !to.values) return undefined;
  if (pair.writer.equivalenceClass(written) === pair.reader.equivalenceClass(read)) return 1;
  const { seen, unsent } = mapValues(from.values, [to]);
  return seen.size / (from.values.length + unsent.length);
}

/** How alike the values of two fields or lists are, from -1 to 2. */
function innerLikeness(pair: SchemaPair, written: SchemaId, read: SchemaId, depth: number): number {
  const { writer, reader } = pair;
  if (writer.equivalenceClass(written) === reader.equivalenceClass(read)) return 2;
  if (writer.kinds(written) !== reader.kinds(read)) return 0;
  const [from, to] = depth < INNER_DEPTH ? [writer.sole(written), reader.sole(read)] : [];
  const score = from && to ? Math.min(likeness(pair, from[1], to[1], depth + 1), 9) : 0;
  return score < 0 ? -1 : 1 + score / 10;
}

/** How alike two objects are. Below zero, their tags say that they are different things. */
function objectLikeness(pair: SchemaPair, written: ObjectSchema, read: ObjectSchema, depth: number): number {
  const { pairs, left, right } = matchByKey(written.fields, read.fields);
  const tags = pairs.flatMap(([from, to]) => sharedValues(pair, from.schema, to.schema) ?? []);
  if (tags.includes(0)) return -1;
  // Branches with the same fields differ in what those hold, or in which are required.
  const details = pairs.reduce(
    (sum, [from, to]) =>
      sum + innerLikeness(pair, from.schema, to.schema, depth) + (from.required === to.required ? 1 : 0),
    0,
  );
  const total = pairs.length + left.length + right.length;
  const sameKey = written.key !== undefined && written.key === read.key;
  const overlap = total === 0 || read.fields.length === 0 ? 0.01 : (pairs.length + details / 10) / total;
  const tagged = tags.length === 0 ? 0 : 1 + tags.reduce((a, b) => Math.min(a, b)) / 2;
  return (sameKey ? 4 : 0) + tagged + overlap;
}

/** For two branches that are not the same on the wire. */
function likeness(pair: SchemaPair, written: Branch, read: Branch, depth = 0): number {
  if (written.kind === "object" && read.kind === "object") return objectLikeness(pair, written, read, depth);
  if (written.kind === "array" && read.kind === "array")
    return Math.max(0.01, innerLikeness(pair, written.items, read.items, depth));
  if (!takesKind(written, read)) return -1;
  const [own, other] = [traitsOf(pair.writer, written), new Set(traitsOf(pair.reader, read))];
  const shared = own.filter((trait) => other.has(trait)).length;
  return (written.kind === read.kind ? 0.1 : 0.01) + shared / (own.length + other.size - shared || 1);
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

/** Each writer with the readers that it may be like, the most alike first. */
function ranked(
  pair: SchemaPair,
  writers: BranchEntry[],
  index: BranchIndex,
  orPlain: boolean,
): [BranchEntry, BranchEntry][] {
  const { writer, reader } = pair;
  return (
    writers
      .flatMap((from) =>
        index.near(writer, from, orPlain).map((to) => ({ from, to, score: likeness(pair, from[1], to[1]) })),
      )
      .filter(({ score }) => score > 0)
      // Classes break ties, so that the order in which a document lists its branches does not.
      .sort(
        (a, b) =>
          b.score - a.score ||
          writer.equivalenceClass(a.from[0]) - writer.equivalenceClass(b.from[0]) ||
          reader.equivalenceClass(a.to[0]) - reader.equivalenceClass(b.to[0]),
      )
      .map(({ from, to }) => [from, to])
  );
}

/** Pairs branches of one kind: equal ones, then the most alike, one to one where they can be. */
export function matchBranches(
  pair: SchemaPair,
  writers: BranchEntry[],
  readers: BranchEntry[],
): Map<BranchEntry, BranchEntry> {
  const [onlyWriter, onlyReader] = [writers[0], readers[0]];
  const matches = new Map<BranchEntry, BranchEntry>();
  if (onlyWriter === undefined || onlyReader === undefined) return matches;
  if (writers.length === 1 && readers.length === 1) return matches.set(onlyWriter, onlyReader);
  const all = new BranchIndex(pair.reader, readers);
  const free = new Set(readers);
  const unmatched = (): BranchEntry[] => writers.filter((from) => !matches.has(from));
  for (const from of writers) {
    const equal = all.equalTo(pair.writer, from);
    const to = equal.find((entry) => free.delete(entry)) ?? equal[0];
    if (to !== undefined) matches.set(from, to);
  }
  for (const [from, to] of ranked(pair, unmatched(), new BranchIndex(pair.reader, [...free]), false))
    if (!matches.has(from) && free.delete(to)) matches.set(from, to);
  for (const [from, to] of ranked(pair, unmatched(), all, true))
    if (!matches.has(from) && nests(pair, from[1], to[1])) matches.set(from, to);
  return matches;
}
