// A response may hold values that the producer never gave: a zero, a default or an enum's fallback.
// This finds those that the consumer could send back, where they would be stored as if they were real.
import { type Field, keyOf, type SchemaId } from "../../contract/model.js";
import { childrenOf } from "../../contract/schema-graph.js";
import type { StepId } from "../../plan/plan.js";
import { sortedSet } from "../../util/collections.js";
import { leadingTo, reachable } from "../../util/graph.js";
import { subjectOf } from "../hints.js";
import type { OperationPair } from "../operations/operation-pair.js";
import { fieldFinding, type RuleId } from "../raw-finding.js";
import type { SchemaPair, Walk } from "../values/walk.js";
import { fieldsOf } from "./likeness.js";
import type { PlaceholderIds } from "./placeholder-ids.js";
import { RecordIndex, requestSchemas } from "./record-index.js";

/** The fields of the consumer's requests, by the objects of responses that they stand for. */
class SentFields {
  readonly #walk: Walk;
  readonly #byClass = new Map<number, SchemaId[]>();
  /** The objects that the consumer fills in itself, as no unused field lies on the way to them. */
  readonly #used: Set<SchemaId>;

  constructor(walk: Walk, roots: SchemaId[]) {
    const { consumer } = walk;
    const records = new RecordIndex(consumer);
    const reach = (isFollowed: (field: Field) => boolean): Set<SchemaId> =>
      reachable(roots, (id) => {
        const schema = consumer.get(id);
        return childrenOf(
          schema.kind === "object" ? { ...schema, fields: schema.fields.filter(isFollowed) } : schema,
        );
      });
    for (const id of reach(({ readOnly }) => !readOnly)) {
      for (const stored of records.storedAs(id).map((object) => consumer.equivalenceClass(object)))
        if (!this.#byClass.get(stored)?.push(id)) this.#byClass.set(stored, [id]);
    }
    this.#walk = walk;
    this.#used = reach(({ readOnly, unused }) => !readOnly && !unused);
  }

  /** Where the consumer can send a field of a response's object, and whether it uses it there. */
  of(object: SchemaId, read: Field): { field: Field; isUsed: boolean }[] {
    const { consumer } = this.#walk;
    return (this.#byClass.get(consumer.equivalenceClass(object)) ?? []).flatMap((id) =>
      fieldsOf(consumer, id)
        .filter((field) => !field.readOnly && (keyOf(field) === keyOf(read) || field.name === read.name))
        .map((field) => ({ field, isUsed: this.#used.has(id) && !field.unused })),
    );
  }
}

/** The pairs whose values may be swapped for a fallback or a default, also as the items of a list or map. */
function substituting(walk: Walk): Set<StepId> {
  return leadingTo(
    walk.pairs.keys(),
    (id) => (walk.pair(id).shared.length === 0 ? walk.pair(id).inner : []),
    (id) =>
      walk.pair(id).notes.some(({ rule }) => rule === "enum-value-substituted" || rule === "null-defaulted"),
  );
}

function note(pair: SchemaPair, rule: RuleId, field: Field, says: string): void {
  pair.notes.push(fieldFinding(rule, subjectOf(field), says, pair.walk.consumer.locate(field.at)));
}

const STANDS_IN = "may be written back with a fallback or default in place of its real value";

/** A body that is one value, or a list or map of them, has no field to go by. */
function checkBareValues(calls: OperationPair[], sentRoots: SchemaId[], substituted: Set<StepId>): void {
  for (const call of calls) {
    const { consumer } = call.walk;
    for (const id of call.successRoots.filter((root) => root !== undefined && substituted.has(root))) {
      const pair = call.walk.pair(id as StepId);
      if (sentRoots.some((root) => consumer.equivalenceClass(root) === consumer.equivalenceClass(pair.read)))
        pair.note("write-back-loses-value", "written back", STANDS_IN);
    }
  }
}

/** No version of the producer has a use for a placeholder, so one that lacks the field does not get it either. */
function dropPlaceholders({ pairs }: Walk, placeholders: Set<Field>): void {
  for (const { step, retired } of pairs) {
    const names = retired.filter((field) => placeholders.has(field)).map(({ name }) => name);
    if (step?.op !== "object" || names.length === 0) continue;
    step.members = step.members.map((rule) =>
      names.includes(rule.from) ? { from: rule.from, effect: "dropped" } : rule,
    );
  }
}

/**
 * Notes the invented values that could be stored, and returns the ids of those that the sidecar keeps
 * from it: the placeholders for unused fields that are gone. Call it before steps are optimized.
 */
export function checkInventedValues(walk: Walk, calls: OperationPair[], ids: PlaceholderIds): string[] {
  const { consumer } = walk;
  const substituted = substituting(walk);
  if (substituted.size === 0 && walk.pairs.every(({ invented }) => invented.length === 0)) return [];
  const sentRoots = calls.flatMap(({ old }) => requestSchemas(old));
  const sent = new SentFields(walk, sentRoots);
  // Only a view lists borrowed types. A document that stands in for one lists all its types.
  const types = consumer.contract.unpinned === undefined ? [] : consumer.contract.types;
  const borrowed = reachable(
    types.map(({ schema }) => schema),
    (id) => childrenOf(consumer.get(id)),
  );
  const placeholders = new Set<Field>();
  checkBareValues(calls, sentRoots, substituted);
  for (const pair of walk.reach(calls.flatMap(({ successRoots }) => successRoots))) {
    for (const { field, step } of pair.shared) {
      if (step !== undefined && substituted.has(step) && sent.of(pair.read, field).length > 0)
        note(pair, "write-back-loses-value", field, STANDS_IN);
    }
    for (const { field, value, isGone, isZero } of pair.invented) {
      const isUnused = field.unused === true || pair.mode.readerIgnores === true;
      // A field that a borrower hands on is neither gone nor made up, unless it was never sent in.
      if (isGone && !isUnused) continue;
      const copies = sent.of(pair.read, field);
      if ((isZero || isGone) && borrowed.has(pair.read))
        note(
          pair,
          "placeholder-handed-on",
          field,
          `is filled with ${value}, which the consumer may hand on to its callers`,
        );
      if (isGone && !copies.some(({ isUsed }) => isUsed))
        for (const copy of copies) placeholders.add(copy.field);
      else if (copies.length > 0)
        note(
          pair,
          "write-back-stores-placeholder",
          field,
          `is filled with ${value}, which may be written back`,
        );
    }
  }
  dropPlaceholders(walk, placeholders);
  return sortedSet([...placeholders].map((field) => ids.of(field)));
}
