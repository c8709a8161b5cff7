import {
  type ArraySchema,
  type Contract,
  type Member,
  type ObjectSchema,
  type Schema,
  type SchemaId,
  schemaOf,
  type UnionSchema,
} from "../../contract/model.js";
import type { Node } from "../../contract/source/values.js";
import { compact } from "../../util/collections.js";

/** Marks an object whose fields are all unused. */
export const NO_USED_FIELDS = "x-keyshift-no-used-fields";

function isContainer(schema: Schema): schema is ObjectSchema | ArraySchema | UnionSchema {
  return schema.kind === "object" || schema.kind === "array" || schema.kind === "union";
}

/** Writes a view's schemas back as JSON Schema, without the fields that it declares unused. */
export class ViewSchemas {
  readonly #view: Contract;
  readonly #names = new Map<SchemaId, string>();
  readonly #taken = new Set<string>();
  /** Containers that were written in place. One that comes up again gets a name, which ends recursion. */
  readonly #inlined = new Set<SchemaId>();

  constructor(view: Contract) {
    this.#view = view;
    for (const { schema, name } of view.types) this.#name(schema, name);
  }

  /**
   * A schema, inline or as a `$ref`. `outer` is the name that the contract gives an anonymous schema in this
   * place.
   */
  use(id: SchemaId, outer: string): Node {
    const schema = schemaOf(this.#view, id);
    const { name = outer } = schema;
    const isWorthAName = isContainer(schema) || "values" in schema;
    const isNamed = isWorthAName && name !== outer && !name.startsWith(`${outer}.`);
    if (isNamed || this.#names.has(id) || this.#inlined.has(id))
      return { $ref: `#/components/schemas/${this.#name(id, name)}` };
    return this.#define(id);
  }

  member({ schema, owner, name }: Member): Node {
    return this.use(schema, owner ?? name);
  }

  /**
   * The named schemas. Call it after every `use`. Defining one schema may name more, which the loop then
   * reaches too.
   */
  components(): Node {
    const entries: [string, Node][] = [];
    for (const [id, name] of this.#names) entries.push([name, this.#define(id)]);
    return Object.fromEntries(entries);
  }

  #name(id: SchemaId, wanted: string): string {
    const known = this.#names.get(id);
    if (known !== undefined) return known;
    const base = wanted.replace(/[^\w.-]|^__proto__$/g, "_");
    let name = base;
    for (let count = 2; this.#taken.has(name); count++) name = `${base}${count}`;
    this.#taken.add(name);
    this.#names.set(id, name);
    return name;
  }

  #define(id: SchemaId): Node {
    const schema = schemaOf(this.#view, id);
    const name = schema.name ?? "";
    if (schema.kind === "any") return {};
    if (!isContainer(schema))
      return compact({ type: schema.kind, enum: schema.values?.map(({ value }) => JSON.parse(value)) });
    this.#inlined.add(id);
    if (schema.kind === "union") return { anyOf: schema.branches.map((branch) => this.use(branch, name)) };
    return schema.kind === "array" ? this.#array(schema, name) : this.#object(schema, name);
  }

  #array({ items, prefix }: ArraySchema, name: string): Node {
    if (prefix === undefined) return { type: "array", items: this.use(items, name) };
    return { type: "array", prefixItems: prefix.map((element) => this.use(element, name)) };
  }

  #object({ fields, additional, patternFields = [] }: ObjectSchema, name: string): Node {
    const used = fields.filter(({ unused }) => !unused);
    if (used.length === 0 && fields.length > 0) return { type: "object", [NO_USED_FIELDS]: true };
    const others = [...(additional ? [additional] : []), ...patternFields.map(({ schema }) => schema)];
    const isFreeForm = fields.length === 0 && additional !== false;
    // An index signature would let code read the unused fields after all.
    const isIndexed = used.length === fields.length && (others.length > 0 || isFreeForm);
    const entries = fields.length === 0 &&
      others.length > 0 && { anyOf: others.map((id) => this.use(id, name)) };
    return {
      type: "object",
      required: used.filter(({ required }) => required).map((field) => field.name),
      properties: Object.fromEntries(used.map((field) => [field.name, this.member(field)])),
      ...(isIndexed && { additionalProperties: entries || true }),
    };
  }
}
