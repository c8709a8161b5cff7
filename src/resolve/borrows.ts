import { keyOf, type NamedType } from "../contract/model.js";
import { keyLine } from "../contract/source/edit.js";
import { isAtLeast } from "../plan/level.js";
import { matchByKey } from "./matching.js";
import { levelOf, type RawFinding } from "./raw-finding.js";
import type { SchemaPair, Walk } from "./values/walk.js";

function isUsed({ consumer }: Walk, { schema }: NamedType): boolean {
  return consumer.soleObject(schema)?.fields.some((field) => !field.unused) ?? true;
}

function isSerious(note: RawFinding): boolean {
  return isAtLeast(levelOf(note), "risky");
}

const hasNotes = ({ notes }: SchemaPair): boolean => notes.length > 0;
const hasSeriousNotes = ({ notes }: SchemaPair): boolean => notes.some(isSerious);

/**
 * Holds the types that a view borrows against their owner's. The values reach the borrower through
 * its callers' sidecars, so only what could break it counts here. Call the result after the walk.
 */
export function compareBorrows(walk: Walk): () => RawFinding[] {
  const { consumer, producer } = walk;
  const borrowed = consumer.contract.unpinned === undefined ? [] : consumer.contract.types;
  const { pairs, left, right } = matchByKey(borrowed, borrowed.length === 0 ? [] : producer.contract.types);
  const removed = left
    .filter((type) => isUsed(walk, type))
    .flatMap((type): RawFinding[] => {
      // A schema that only has a new name is still there.
      if (
        right.some(
          ({ schema }) => producer.equivalenceClass(schema) === consumer.equivalenceClass(type.schema),
        )
      )
        return [];
      const message = `The borrowed type ${type.name} is gone: no schema has its name or \`${keyLine(keyOf(type))}\`.`;
      return [
        {
          rule: "borrowed-type-removed",
          message,
          topic: message,
          field: type.name,
          at: consumer.locate(consumer.get(type.schema).at),
        },
      ];
    });
  const roots = pairs.map(([old, next]) => ({
    old,
    next,
    root: walk.compare(next.schema, old.schema, { request: false }),
  }));
  return () => [
    ...removed,
    ...walk.reach(roots.map(({ root }) => root)).flatMap(({ notes }) => notes.filter(isSerious)),
    ...roots.flatMap(({ old, next, root }): RawFinding[] => {
      if (
        root === undefined ||
        !walk.leadingTo(hasNotes).has(root) ||
        walk.leadingTo(hasSeriousNotes).has(root)
      )
        return [];
      const message = `The borrowed type ${old.name} has changed, and the fields in use remain.`;
      return [
        {
          rule: "borrowed-type-changed",
          message,
          topic: message,
          field: old.name,
          at: producer.locate(producer.get(next.schema).at),
        },
      ];
    }),
  ];
}
