import { isExtra } from "../../contract/extras.js";
import { keyOf, type Opaque, type Operation } from "../../contract/model.js";
import type { RawFinding } from "../raw-finding.js";
import { type ContractSide, opaqueChanges } from "../side.js";
import type { Walk } from "../values/walk.js";
import type { OperationPair } from "./operation-pair.js";

/** The keys of an operation's inputs, as the keywords of their spellings name them. */
function inputsOf(side: ContractSide, { parameters, body }: Operation): Set<string> {
  const fields = body?.content.flatMap(({ schema }) => side.soleObject(schema)?.fields ?? []) ?? [];
  return new Set([
    ...parameters.map((parameter) => `${parameter.in} ${keyOf(parameter)}`),
    ...fields.map((field) => `form field ${keyOf(field)}`),
  ]);
}

function constructsOf({ opaque = [] }: Operation): Opaque[] {
  return opaque.filter((entry) => !isExtra(entry));
}

export function noteConstructs(call: OperationPair): void {
  const { old, next } = call;
  const { consumer, producer } = call.walk;
  const changes = opaqueChanges(
    consumer.opaqueTexts(constructsOf(old)),
    producer.opaqueTexts(constructsOf(next)),
  ).filter((keyword) => {
    // An input that only one side has is reported as added or removed, however it is spelled.
    const input = /^encoding of (.*)/s.exec(keyword)?.[1];
    // A query parameter's flags only ever allow more, so gaining one breaks nobody.
    if (input?.startsWith("query ") && !old.opaque?.some((entry) => entry.keyword === keyword)) return false;
    return input === undefined || (inputsOf(consumer, old).has(input) && inputsOf(producer, next).has(input));
  });
  if (changes.length > 0)
    call.note(
      "construct-changed",
      `${call.name} changed its ${changes.join(" and ")}, which Keyshift does not interpret`,
    );
}

export function webhookNotes({ consumer, producer }: Walk): RawFinding[] {
  const offered = producer.opaqueTexts(producer.contract.opaque);
  const changed = [...consumer.opaqueTexts(consumer.contract.opaque).keys()].some(
    (text) => !offered.has(text),
  );
  const message = "The webhooks have changed, which Keyshift does not interpret.";
  return changed ? [{ rule: "construct-changed", message, topic: message }] : [];
}
