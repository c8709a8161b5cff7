import type {
  ArraySchema,
  Contract,
  ObjectSchema,
  ScalarSchema,
  Schema,
  SchemaId,
} from "../../src/contract/model.js";
import { compilePattern } from "../../src/contract/pattern.js";
import type { MessageKind } from "../errors.js";

type JsonSchema = Record<string, unknown>;

export function referenceTo(message: MessageKind, id: SchemaId): JsonSchema {
  return { $ref: `urn:keyshift:${message}#/definitions/${id}` };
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

function array(
  { prefix = [], items, minItems, maxItems, unique }: ArraySchema,
  message: MessageKind,
): JsonSchema {
  const rest = referenceTo(message, items);
  const elements =
    prefix.length === 0
      ? { items: rest }
      : { items: prefix.map((id) => referenceTo(message, id)), additionalItems: rest };
  return { type: "array", ...elements, minItems, maxItems, uniqueItems: unique };
}

function object(schema: ObjectSchema, message: MessageKind): JsonSchema {
  const { fields, additional, patternFields = [], minProperties, maxProperties } = schema;
  const required = fields.filter(
    (field) => field.required && !field.unused && !(message === "request" ? field.readOnly : field.writeOnly),
  );
  const patterns = patternFields.filter(({ pattern }) => isReadable(pattern));
  const open = additional === undefined || patterns.length < patternFields.length;
  return {
    type: "object",
    properties: Object.fromEntries(fields.map((field) => [field.name, referenceTo(message, field.schema)])),
    required: required.map(({ name }) => name),
    patternProperties: Object.fromEntries([
      // Carried members are Keyshift's doing, not a breach of the contract.
      ...(!open && additional !== false && fields.length > 0 ? [["^#", true]] : []),
      ...patterns.map(({ pattern, schema: id }) => [pattern, referenceTo(message, id)]),
    ]),
    additionalProperties: open || (additional !== false && referenceTo(message, additional)),
    minProperties,
    maxProperties,
  };
}

function definition(schema: Schema, message: MessageKind): JsonSchema | boolean {
  if (schema.kind === "any") return true;
  if (schema.kind === "array") return array(schema, message);
  if (schema.kind === "object") return object(schema, message);
  if (schema.kind !== "union") return scalar(schema);
  // Real `oneOf` branches often overlap, and a value that fits two misleads nobody.
  return schema.branches.length > 0 && { anyOf: schema.branches.map((id) => referenceTo(message, id)) };
}

/** A contract's schemas as one JSON Schema (draft 7) document, for the requests or for the responses. */
export function jsonSchemaOf({ schemas }: Contract, message: MessageKind): JsonSchema {
  const definitions = Object.fromEntries(schemas.map((schema, id) => [id, definition(schema, message)]));
  return { $id: `urn:keyshift:${message}`, definitions };
}
