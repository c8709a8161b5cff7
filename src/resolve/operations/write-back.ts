// A consumer that reads a record and sends it back erases whatever it never got to see.
import { type Field, keyOf, shapeOf } from "../../contract/model.js";
import type { RestorePlan } from "../../plan/plan.js";
import { subjectOf } from "../hints.js";
import type { SchemaPair } from "../values/walk.js";
import { jsonMedia } from "./media-types.js";
import type { OperationPair } from "./operation-pair.js";
import { planRestore, readOperation } from "./restore.js";

/** Whether a call replaces a whole resource. A POST does if a GET at its path returns what it takes. */
function replaces(call: OperationPair): boolean {
  const { old, next, walk } = call;
  if (old.method === "PATCH" || next.method === "PATCH") return false;
  if (next.method === "PUT" || (next.readWith ?? old.readWith) !== undefined) return true;
  const sent = jsonMedia(next.body?.content)?.schema;
  const returned =
    sent !== undefined && next.path.endsWith("}")
      ? readOperation(call)?.responses.flatMap(({ content }) => content)
      : [];
  return (
    returned?.some(
      ({ schema }) =>
        sent !== undefined && walk.producer.equivalenceClass(schema) === walk.producer.equivalenceClass(sent),
    ) ?? false
  );
}

/** The parts of a request that replace what is stored. Even a patch replaces a list whole. */
function replacedParts(call: OperationPair): SchemaPair[] {
  const { walk } = call;
  if (replaces(call)) return walk.reach([call.requestRoot]);
  const lists =
    call.old.method === "PATCH"
      ? walk.reach([call.requestRoot]).filter(({ step }) => step?.op === "array")
      : [];
  return walk.reach(lists.flatMap(({ inner }) => inner));
}

/** Notes what the consumer's writes could erase, and plans the reads that prevent it. */
export function checkWriteBacks(calls: OperationPair[]): Map<OperationPair, RestorePlan> {
  const plans = new Map<OperationPair, RestorePlan>();
  const [first] = calls;
  if (first === undefined) return plans;
  const { walk } = first;
  const received = walk.reach(calls.flatMap(({ successRoots }) => successRoots));
  const droppedFrom = (pairs: SchemaPair[], prefix: (pair: SchemaPair) => unknown): Set<string> =>
    new Set(pairs.flatMap((pair) => pair.dropped.map((key) => `${prefix(pair)} ${key}`)));
  const dropped = droppedFrom(received, (pair) => walk.consumer.equivalenceClass(pair.read));
  const substitutions = received.flatMap((pair) =>
    pair.notes
      .filter(({ rule }) => rule === "enum-value-substituted")
      .map((note) => ({ note, equivalenceClass: walk.consumer.equivalenceClass(pair.read) })),
  );

  for (const call of calls) {
    const parts = replacedParts(call);
    const noteField = (
      rule: "write-back-restored" | "write-back-loses-field",
      field: Field,
      says: string,
    ): void =>
      call.noteShared(rule, `${subjectOf(field)} is unknown to the consumer, ${says}`, {
        field: subjectOf(field),
        at: field.at,
      });
    for (const { note } of substitutions.filter(({ equivalenceClass }) =>
      parts.some((pair) => walk.consumer.equivalenceClass(pair.written) === equivalenceClass),
    )) {
      call.noteShared(
        "write-back-loses-value",
        `${note.field} may be written back with a fallback in place of its real value`,
        { field: note.field },
      );
    }
    const unknown = parts.flatMap((pair) => pair.unknown.map((field) => ({ field, pair })));
    if (unknown.length === 0) continue;
    const restore = walk.consumer.policy === "restore" && replaces(call) ? planRestore(call) : undefined;
    if (restore?.plan !== undefined) plans.set(call, restore.plan);
    const taken = new Set(restore?.plan?.merges.flatMap(({ take }) => take.map(({ name }) => name)));
    // The record that is read and the one that is written need not share a schema.
    const reads = calls.filter(
      ({ old }) =>
        old.method === "GET" &&
        [`GET ${shapeOf(call.old.path)}`, shapeOf(call.old.readWith ?? "")].includes(
          `GET ${shapeOf(old.path)}`,
        ),
    );
    const droppedHere = droppedFrom(walk.reach(reads.flatMap(({ successRoots }) => successRoots)), () => "");
    for (const { field, pair } of unknown) {
      const wasDropped =
        dropped.has(`${walk.consumer.equivalenceClass(pair.written)} ${keyOf(field)}`) ||
        droppedHere.has(` ${keyOf(field)}`);
      const isLost =
        restore === undefined
          ? wasDropped || (walk.consumer.policy === "restore" && replaces(call))
          : restore.lost.has(field);
      if (isLost)
        noteField("write-back-loses-field", field, "which may erase it when it writes the record back");
      else if (taken.has(field.name))
        noteField("write-back-restored", field, "and the sidecar keeps it from the current record");
    }
  }
  return plans;
}
