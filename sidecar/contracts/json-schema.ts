import type {
  ArraySchema,
  Contract,
  ObjectSchema,
  ScalarSchema,
  Schema,
  SchemaId,
} from "../../src/contract/model.js";
import { compilePattern } from "../../src/contract/pattern.js";
import type { Side } from "../errors.js";

type JsonSchema = Record<string, unknown>;

export function referenceTo(side: Side, id: SchemaId): JsonSchema {
  return { $ref: `urn:keyshift:${side}#/definitions/${id}` };
}

/** OpenAPI patterns come from many dialects. One that JavaScript cannot read is not checked. */
function isReadable(pattern: string): boolean {
  return compilePattern(pattern) !== undefined;
}

function scalar(schema: ScalarSchema): JsonSchema {
  const {
    kind,
    values,
    format,
    minimum,
    maximum,
    minLength,
    maxLength,
    patterns = [],
    multipleOf = [],
  } = schema;
  const all = [
    ...patterns.filter(isReadable).map((pattern) => ({ pattern })),
    ...multipleOf.map((factor) => ({ multipleOf: factor })),
  ];
  return {
    type: kind,
    // As text they are distinct, but two 64-bit values may be one JavaScript number.
    enum: values && [...new Set(values.map(({ value }) => JSON.parse(value) as unknown))],
    format,
    [minimum?.exclusive ? "exclusiveMinimum" : "minimum"]: minimum?.value,
    [maximum?.exclusive ? "exclusiveMaximum" : "maximum"]: maximum?.value,
    minLength,
    maxLength,
    allOf: all.length > 0 ? all : undefined,
  };
}

function array({ prefix = [], items, minItems, maxItems, unique }: ArraySchema, side: Side): JsonSchema {
  const rest = referenceTo(side, items);
  const elements =
    prefix.length === 0
      ? { items: rest }
      : { items: prefix.map((id) => referenceTo(side, id)), additionalItems: rest };
  return { type: "array", ...elements, minItems, maxItems, uniqueItems: unique };
}

function object(schema: ObjectSchema, side: Side): JsonSchema {
  const { fields, additional, patternFields = [], minProperties, maxProperties } = schema;
  const required = fields.filter(
    (field) => field.required && !field.unused && !(side === "request" ? field.readOnly : field.writeOnly),
  );
  const patterns = patternFields.filter(({ pattern }) => isReadable(pattern));
  const open = additional === undefined || patterns.length < patternFields.length;
  return {
    type: "object",
    properties: Object.fromEntries(fields.map((field) => [field.name, referenceTo(side, field.schema)])),
    required: required.map(({ name }) => name),
    patternProperties: Object.fromEntries([
      // Carried members are Keyshift's doing, not a breach of the contract.
      ...(!open && additional !== false && fields.length > 0 ? [["^#", true]] : []),
      ...patterns.map(({ pattern, schema: id }) => [pattern, referenceTo(side, id)]),
    ]),
    additionalProperties: open || (additional !== false && referenceTo(side, additional)),
    minProperties,
    maxProperties,
  };
}

function definition(schema: Schema, side: Side): JsonSchema | boolean {
  if (schema.kind === "any") return true;
  if (schema.kind === "array") return array(schema, side);
  if (schema.kind === "object") return object(schema, side);
  if (schema.kind !== "union") return scalar(schema);
  // Real `oneOf` branches often overlap, and a value that fits two misleads nobody.
  return schema.branches.length > 0 && { anyOf: schema.branches.map((id) => referenceTo(side, id)) };
}

/** A contract's schemas as one JSON Schema (draft 7) document, for the requests or for the responses. */
export function jsonSchemaOf({ schemas }: Contract, side: Side): JsonSchema {
  const definitions = Object.fromEntries(schemas.map((schema, id) => [id, definition(schema, side)]));
  return { $id: `urn:keyshift:${side}`, definitions };
}
