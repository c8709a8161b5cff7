import { type Operation, routeOf, shapeOf } from "../../contract/model.js";
import { type Doubt, operationHint } from "./match-operations.js";
import { jsonMedia } from "./media-types.js";
import type { OperationPair } from "./operation-pair.js";
import { prefixesOf } from "./servers.js";

const DOUBTS: Record<Doubt, string> = {
  "only id": "only its operationId says that they are the same",
  "only path": "only the end of its path says that they are the same",
  "other id": "their operationIds say that they are not the same",
  "other server": "the producer lists several servers, and none of them is the consumer's",
};

export function operationTitle(operation: Operation): string {
  return operation.id === undefined ? routeOf(operation) : `${operation.id} (${routeOf(operation)})`;
}

/** A PUT clears what it leaves out, and a PATCH keeps it. */
function noteWriteMethod(call: OperationPair): void {
  const { old, next, walk } = call;
  const methods = `${old.method} ${next.method}`;
  const sent = jsonMedia(old.body?.content);
  const mayOmit =
    sent && walk.consumer.soleObject(sent.schema)?.fields.some((field) => !field.required && !field.readOnly);
  if (methods === "PATCH PUT")
    call.note(
      "write-method-changed",
      `${call.name} now replaces the record, and erases the fields that a call leaves out`,
    );
  else if (methods === "PUT PATCH" && mayOmit)
    call.note(
      "write-method-changed",
      `${call.name} now updates the record, and keeps the fields that a call leaves out`,
    );
}

export function noteRoute(call: OperationPair, doubt: Doubt | undefined): void {
  const { old, next } = call;
  if (doubt !== undefined)
    call.note(
      "route-unconfirmed",
      `${operationTitle(old)} is sent to ${operationTitle(next)}, but ${DOUBTS[doubt]}`,
      { hint: operationHint(old, next) },
    );
  noteWriteMethod(call);
  if (shapeOf(routeOf(old)) === shapeOf(routeOf(next))) return;
  const [oldPrefix = "", newPrefix] = prefixesOf([old.path, next.path]);
  // A new base path is one change, however many operations are under it.
  const isPrefix = old.method === next.method && /\/[^{]/.test(shapeOf(old.path).slice(oldPrefix.length));
  call.noteShared(
    "route-changed",
    isPrefix
      ? `Routes under ${oldPrefix}/ are now under ${newPrefix}/`
      : `${routeOf(old)} is now ${routeOf(next)}`,
  );
}
