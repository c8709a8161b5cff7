import { createHash } from "node:crypto";
import type { Field } from "../../contract/model.js";
import type { ContractSide } from "../side.js";

/**
 * Names a field of the consumer's view in the same way in the plan for every producer version, and in
 * every sidecar. One plan fills the field with a placeholder, and another has to recognise it.
 */
export class PlaceholderIds {
  readonly #consumer: ContractSide;
  #siblings: Map<Field, Field[]> | undefined;

  constructor(consumer: ContractSide) {
    this.#consumer = consumer;
  }

  of(field: Field): string {
    this.#siblings ??= new Map(
      this.#consumer.contract.schemas.flatMap((schema) =>
        schema.kind === "object" ? schema.fields.map((own): [Field, Field[]] => [own, schema.fields]) : [],
      ),
    );
    // Schema names and numbers are no part of a label, so two copies of one view may differ in them.
    const names = this.#siblings
      .get(field)
      ?.map(({ name }) => name)
      .sort();
    return createHash("sha256")
      .update(JSON.stringify([field.name, names]))
      .digest("hex")
      .slice(0, 8);
  }
}
