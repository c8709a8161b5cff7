// Proves that a field which the consumer does not know comes back in its writes.
import { type Field, keyOf, type SchemaId } from "../../contract/model.js";
import { childrenOf } from "../../contract/schema-graph.js";
import { reachable } from "../../util/graph.js";
import type { OperationPair } from "../operations/operation-pair.js";
import type { SchemaPair, Walk } from "../values/walk.js";
import { fieldsOf } from "./likeness.js";
import { type RecordIndex, successSchemas } from "./record-index.js";

/** The answer to a write comes too late to be written back, so only reads count. */
function isRead({ next, records, purpose }: OperationPair): boolean {
  if (next.method !== "POST") return next.method === "GET" || next.method === "QUERY";
  return purpose === "search" || (purpose === undefined && records.recordsOf(next).length === 0);
}

export class CarriedFields {
  readonly #walk: Walk;
  readonly #records: RecordIndex;
  /** The equivalence classes of the producer's schemas that the consumer's reads return. */
  readonly #received: Set<number>;
  /** The fields of those that always reach the consumer as carried members. */
  readonly #carried: Set<string>;

  constructor(walk: Walk, records: RecordIndex, calls: OperationPair[]) {
    const { producer } = walk;
    const reads = calls.filter(isRead);
    const schemas = reachable(
      reads.flatMap(({ next }) => successSchemas(next)),
      (id) => childrenOf(producer.get(id)),
    );
    this.#walk = walk;
    this.#records = records;
    this.#received = new Set([...schemas].map((id) => producer.equivalenceClass(id)));
    const pairs = walk.reach(reads.flatMap(({ successRoots }) => successRoots));
    this.#carried = new Set(
      pairs.flatMap(({ written, carried }) => carried.map((field) => this.#idOf(written, field))),
    );
    for (const { written, dropped } of pairs)
      for (const field of dropped) this.#carried.delete(this.#idOf(written, field));
  }

  #idOf(object: SchemaId, field: Field): string {
    return `${this.#walk.producer.equivalenceClass(object)} ${keyOf(field)}`;
  }

  #returns(object: SchemaId, field: Field): boolean {
    const { producer } = this.#walk;
    return fieldsOf(producer, object).some(
      (own) =>
        keyOf(own) === keyOf(field) &&
        !own.writeOnly &&
        producer.kinds(own.schema) === producer.kinds(field.schema),
    );
  }

  /** Whether any response has the field, so that it is part of the record and not an option of the call. */
  isStored(pair: SchemaPair, field: Field): boolean {
    return this.#records.storedAs(pair.read).some((object) => this.#returns(object, field));
  }

  /** `pair` compares an object of a request, and `field` is one of its unknown fields. */
  comesBack(pair: SchemaPair, field: Field): boolean {
    const { consumer, producer } = this.#walk;
    const written = consumer.soleObject(pair.written);
    if (consumer.policy !== "carry" || (written?.additional === false && written.fields.length > 0))
      return false;
    const sources = this.#records
      .storedAs(pair.read)
      .filter((object) => this.#received.has(producer.equivalenceClass(object)));
    // A field that the consumer knows only as one that it reads is not carried, and so is not sent back.
    const carries = (object: SchemaId): boolean =>
      this.#returns(object, field) && this.#carried.has(this.#idOf(object, field));
    // A summary that has all that the consumer writes looks like the whole record to it.
    const looksWhole = (object: SchemaId): boolean =>
      pair.shared.every((known) => known.field.writeOnly || this.#returns(object, known.field));
    return sources.some(carries) && sources.every((object) => carries(object) || !looksWhole(object));
  }
}
