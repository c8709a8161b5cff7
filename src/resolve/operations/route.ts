import { keyOf, type Operation, routeOf, shapeOf } from "../../contract/model.js";
import { type ContractSide, opaqueChanges } from "../side.js";
import type { OperationPair } from "./operation-pair.js";

export function noteRoute(call: OperationPair): void {
  const { old, next } = call;
  const [from, to] = [shapeOf(old.path).split("/"), shapeOf(next.path).split("/")];
  if (old.method !== next.method || from.join("/") !== to.join("/")) {
    let shared = 0;
    while (shared < Math.min(from.length, to.length) - 1 && from.at(-1 - shared) === to.at(-1 - shared))
      shared++;
    const [oldPrefix, newPrefix] = [from, to].map(
      (segments) => `${segments.slice(0, segments.length - shared).join("/")}/`,
    );
    // A new base path is one change, however many operations are under it.
    const isPrefix =
      old.method === next.method && from.slice(from.length - shared).some((segment) => /^[^{]/.test(segment));
    call.noteShared(
      "route-changed",
      isPrefix
        ? `Routes under ${oldPrefix} are now under ${newPrefix}`
        : `${routeOf(old)} is now ${routeOf(next)}`,
    );
  }
}

/** The keys of an operation's inputs, as the keywords of their spellings name them. */
function inputsOf(side: ContractSide, { parameters, body }: Operation): Set<string> {
  const fields = body?.content.flatMap(({ schema }) => side.soleObject(schema)?.fields ?? []) ?? [];
  return new Set([
    ...parameters.map((parameter) => `${parameter.in} ${keyOf(parameter)}`),
    ...fields.map((field) => `form field ${keyOf(field)}`),
  ]);
}

export function noteConstructs(call: OperationPair): void {
  const { old, next } = call;
  const { consumer, producer } = call.walk;
  const changes = opaqueChanges(consumer.opaqueTexts(old.opaque), producer.opaqueTexts(next.opaque)).filter(
    (keyword) => {
      // An input that only one side has is reported as added or removed, however it is spelled.
      const input = /^encoding of (.*)/s.exec(keyword)?.[1];
      // A query parameter's flags only ever allow more, so gaining one breaks nobody.
      if (input?.startsWith("query ") && !old.opaque?.some((entry) => entry.keyword === keyword))
        return false;
      return (
        input === undefined || (inputsOf(consumer, old).has(input) && inputsOf(producer, next).has(input))
      );
    },
  );
  if (changes.length > 0)
    call.note(
      "construct-changed",
      `${call.name} changed its ${changes.join(" and ")}, which Keyshift does not interpret`,
    );
}
