// Plans `unknownFields: restore`: where to read the current resource, and what to take from it.
import {
  type ArraySchema,
  type Field,
  keyOf,
  type ObjectSchema,
  type Operation,
  routeOf,
  type SchemaId,
  shapeOf,
} from "../../contract/model.js";
import { findResponse } from "../../contract/status.js";
import type { Merge, MergeId, RestorePlan, StepId } from "../../plan/plan.js";
import { compact } from "../../util/collections.js";
import { matchByKey } from "../matching.js";
import { contentField } from "../values/envelope.js";
import type { SchemaPair } from "../values/walk.js";
import { matchParameters } from "./match-parameters.js";
import { jsonMedia } from "./media-types.js";
import type { OperationPair } from "./operation-pair.js";
import { slotOf } from "./parameters.js";

export function readOperation({ walk, old, next }: OperationPair): Operation | undefined {
  const { operations } = walk.producer.contract;
  const named = (route: string | undefined): Operation | undefined =>
    operations.find((operation) => route !== undefined && shapeOf(routeOf(operation)) === shapeOf(route));
  return named(next.readWith) ?? named(old.readWith) ?? named(`GET ${next.path}`);
}

/** Where the write holds each input of the read, or `undefined` if it lacks one that is needed. */
function bindParameters(
  { walk, next }: OperationPair,
  read: Operation,
): RestorePlan["parameters"] | undefined {
  const { pairs, right } = matchParameters(next, read);
  const fields =
    walk.producer.soleObject(jsonMedia(next.body?.content)?.schema ?? walk.producer.anything)?.fields ?? [];
  const fromBody = matchByKey<Field>(
    fields,
    right.filter(({ required }) => required),
  );
  // Headers and cookies go along with the read anyway.
  const inTarget = (location: string): boolean => location === "path" || location === "query";
  if (fromBody.right.some((parameter) => inTarget((parameter as (typeof right)[number]).in)))
    return undefined;
  const bound = [
    ...pairs.map(([from, to]) => ({ from: slotOf(from), to: slotOf(to) })),
    ...fromBody.pairs.map(([from, to]) => ({
      from: { in: "body" as const, name: from.name },
      to: slotOf(to as (typeof right)[number]),
    })),
  ];
  return bound.filter(({ to }) => inTarget(to.in));
}

class MergePlanner {
  readonly merges: Merge[] = [];
  /** Unknown fields that a write would erase all the same. */
  readonly lost = new Set<Field>();
  readonly #known = new Map<string, MergeId>();
  readonly #call: OperationPair;

  constructor(call: OperationPair) {
    this.#call = call;
  }

  /** `stored` is the schema of the same value in the read's response. */
  plan(id: StepId | undefined, stored: SchemaId): MergeId | undefined {
    const { walk } = this.#call;
    const unknown = walk.reach([id]).flatMap((pair) => pair.unknown);
    if (id === undefined || unknown.length === 0) return undefined;
    const pair = walk.pair(id);
    const current = walk.producer.sole(stored)?.[1];
    const [only, other] = pair.inner;
    if (pair.step?.op === "choose" && other === undefined && walk.producer.sole(pair.read) !== undefined)
      return this.plan(only, stored);
    const identity = current?.kind === "array" ? this.#identityOf(pair, current) : undefined;
    const isObject = pair.step?.op === "object" && current?.kind === "object";
    if (!isObject && identity === undefined) {
      for (const field of unknown) this.lost.add(field);
      return undefined;
    }
    const known = this.#known.get(`${id} ${stored}`);
    if (known !== undefined) return known;
    const merge: Merge = { take: [], into: [] };
    const mergeId = this.merges.push(merge) - 1;
    this.#known.set(`${id} ${stored}`, mergeId);
    if (isObject) this.#planObject(merge, pair, current);
    else {
      const elements = this.plan(only, (current as ArraySchema).items);
      if (elements !== undefined && identity !== undefined) merge.elements = { identity, merge: elements };
    }
    return mergeId;
  }

  /** The producer's name for the field that tells elements apart. The consumer must send it. */
  #identityOf(pair: SchemaPair, current: ArraySchema): string | undefined {
    const [written, read] = [pair.writer.get(pair.written), pair.reader.get(pair.read)];
    if (written.kind !== "array" || read.kind !== "array" || read.prefix !== undefined) return undefined;
    const { pairs } = matchByKey(
      pair.writer.soleObject(written.items)?.fields ?? [],
      pair.reader.soleObject(read.items)?.fields ?? [],
    );
    const name = read.identity ?? current.identity;
    return pairs.find(([from, to]) =>
      name === undefined ? from.name === written.identity : to.name === name || keyOf(to) === name,
    )?.[1].name;
  }

  #planObject(merge: Merge, pair: SchemaPair, current: ObjectSchema): void {
    const { producer } = this.#call.walk;
    const read = producer.get(pair.read) as ObjectSchema;
    const stored = new Map(
      matchByKey(
        read.fields,
        current.fields.filter(({ writeOnly }) => !writeOnly),
      ).pairs,
    );
    const step = pair.step?.op === "object" ? pair.step : undefined;
    for (const field of pair.unknown) {
      // What the read does not return, no client could have kept.
      const source = stored.get(field);
      if (source === undefined) continue;
      const fill = step?.fills?.find(({ name }) => name === field.name);
      if (producer.kinds(source.schema) !== producer.kinds(field.schema)) this.lost.add(field);
      else
        merge.take.push(
          compact({
            name: field.name,
            read: source.name,
            filled: fill && "value" in fill ? fill.value : undefined,
          }),
        );
    }
    for (const { field, step: inner, holder } of pair.shared) {
      const source = stored.get(field);
      const into = source && this.plan(inner, source.schema);
      if (source !== undefined && into !== undefined)
        merge.into.push(compact({ name: field.name, read: source.name, merge: into, holder }));
    }
    for (const entry of step?.patterns ?? []) this.plan(entry.step, producer.anything);
    const entries = this.plan(
      step?.others,
      typeof current.additional === "number" ? current.additional : producer.anything,
    );
    if (entries !== undefined)
      merge.entries = { merge: entries, except: read.fields.map(({ name }) => name) };
  }
}

/** Returns `undefined` if there is no way to read the resource. */
export function planRestore(call: OperationPair): { plan?: RestorePlan; lost: Set<Field> } | undefined {
  const { producer } = call.walk;
  const read = readOperation(call);
  const stored = read && jsonMedia(findResponse(read.responses, "200")?.content);
  const sent = jsonMedia(call.next.body?.content);
  const parameters = read && bindParameters(call, read);
  if (read === undefined || stored === undefined || sent === undefined || parameters === undefined)
    return undefined;
  const holdsSent = (field: Field): boolean =>
    producer.equivalenceClass(field.schema) === producer.equivalenceClass(sent.schema);
  const isSent = producer.equivalenceClass(stored.schema) === producer.equivalenceClass(sent.schema);
  const within = isSent
    ? undefined
    : (contentField(producer, stored.schema, producer, sent.schema) ??
      producer.soleObject(stored.schema)?.fields.find(holdsSent));
  const planner = new MergePlanner(call);
  planner.plan(call.requestRoot, within?.schema ?? stored.schema);
  const { merges, lost } = planner;
  const isNeeded = merges.some(({ take }) => take.length > 0);
  return {
    plan: isNeeded ? compact({ path: read.path, parameters, within: within?.name, merges }) : undefined,
    lost,
  };
}
