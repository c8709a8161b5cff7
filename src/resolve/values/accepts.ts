import type {
  ArraySchema,
  Branch,
  JsonText,
  ObjectSchema,
  ScalarSchema,
  SchemaId,
} from "../../contract/model.js";
import { compilePattern } from "../../contract/pattern.js";
import { isNode, own } from "../../contract/source/values.js";
import type { ContractSide } from "../side.js";
import { isMultiple } from "./multiples.js";

/** Zero values for the formats that typed decoders parse, where an empty string would fail. */
const ZERO_STRINGS = new Map([
  ["date-time", "1970-01-01T00:00:00Z"],
  ["date", "1970-01-01"],
  ["time", "00:00:00Z"],
  ["duration", "PT0S"],
  ["uuid", "00000000-0000-0000-0000-000000000000"],
  ["uri", "about:blank"],
  ["ipv4", "0.0.0.0"],
  ["ipv6", "::"],
  ["int32", "0"],
  ["int64", "0"],
  ["byte", ""],
  ["binary", ""],
  ["uri-reference", ""],
]);

function within(size: number, least: number | undefined, most: number | undefined): boolean {
  return size >= (least ?? 0) && size <= (most ?? Infinity);
}

export function scalarAccepts(schema: ScalarSchema, text: JsonText): boolean {
  const value: unknown = JSON.parse(text);
  if (schema.values !== undefined) return schema.values.some((entry) => entry.value === text);
  if (typeof value === "string") {
    const matches = (schema.patterns ?? []).every((pattern) => compilePattern(pattern)?.test(value));
    return (
      schema.kind === "string" && matches && within([...value].length, schema.minLength, schema.maxLength)
    );
  }
  if (typeof value !== "number") return schema.kind === (value === null ? "null" : typeof value);
  const { minimum: low, maximum: high } = schema;
  return (
    (schema.kind === "number" || (schema.kind === "integer" && Number.isInteger(value))) &&
    (low === undefined || (low.exclusive ? value > low.value : value >= low.value)) &&
    (high === undefined || (high.exclusive ? value < high.value : value <= high.value)) &&
    (schema.multipleOf ?? []).every((unit) => isMultiple([value], unit))
  );
}

/** The schema of a member that an object does not declare, or `false` if it allows none. */
export function entrySchema(side: ContractSide, object: ObjectSchema, name: string): SchemaId | false {
  const byPattern = object.patternFields?.find(({ pattern }) => compilePattern(pattern)?.test(name));
  return byPattern?.schema ?? object.additional ?? side.anything;
}

function branchAdmits(side: ContractSide, branch: Branch, text: JsonText): boolean {
  if (branch.kind === "any") return true;
  const value: unknown = JSON.parse(text);
  const fits = (id: SchemaId | false, inner: unknown): boolean =>
    id !== false && accepts(side, id, JSON.stringify(inner));
  if (branch.kind === "array") {
    if (!Array.isArray(value) || !within(value.length, branch.minItems, branch.maxItems)) return false;
    return value.every((item, index) => fits(branch.prefix?.[index] ?? branch.items, item));
  }
  if (branch.kind !== "object") return !isNode(value) && !Array.isArray(value) && scalarAccepts(branch, text);
  if (!isNode(value) || branch.fields.some((field) => field.required && own(value, field.name) === undefined))
    return false;
  const schemaFor = (name: string): SchemaId | false =>
    branch.fields.find((field) => field.name === name)?.schema ?? entrySchema(side, branch, name);
  const members = Object.entries(value);
  return (
    within(members.length, branch.minProperties, branch.maxProperties) &&
    members.every(([name, inner]) => fits(schemaFor(name), inner))
  );
}

/** Whether a constant fits a schema. Documents often hold defaults that do not. */
export function accepts(side: ContractSide, id: SchemaId, text: JsonText): boolean {
  const schema = side.get(id);
  const fitting = side.branches(id).filter(([, branch]) => branchAdmits(side, branch, text)).length;
  return schema.kind === "union" && schema.exclusive ? fitting === 1 : fitting > 0;
}

function zeroOfContainer(
  side: ContractSide,
  schema: ArraySchema | ObjectSchema,
  outer: SchemaId[],
): JsonText | undefined {
  if (schema.kind === "array") return "[]";
  const members: string[] = [];
  for (const field of schema.fields.filter(({ required }) => required)) {
    const value = field.default ?? zeroOf(side, field.schema, outer);
    if (value === undefined) return undefined;
    members.push(`${JSON.stringify(field.name)}:${value}`);
  }
  return `{${members.join(",")}}`;
}

function zeroOfScalar({ kind, values, format, minimum, maximum }: ScalarSchema): JsonText | undefined {
  if (values !== undefined) return values.map(({ value }) => value).sort()[0];
  if (kind === "null" || kind === "boolean") return kind === "null" ? "null" : "false";
  if (kind === "string") return format === undefined ? '""' : JSON.stringify(ZERO_STRINGS.get(format));
  const low = minimum === undefined ? -Infinity : minimum.value + (minimum.exclusive ? 1 : 0);
  const high = maximum === undefined ? Infinity : maximum.value - (maximum.exclusive ? 1 : 0);
  return JSON.stringify(Math.min(Math.max(0, low), high));
}

/** Nested deeper than this, a made-up value could grow without measure. */
const MAX_ZERO_DEPTH = 4;

/** The emptiest value that fits a schema, if there is an obvious one. */
export function zeroOf(side: ContractSide, id: SchemaId, outer: SchemaId[] = []): JsonText | undefined {
  if (accepts(side, id, "null")) return "null";
  if (outer.length >= MAX_ZERO_DEPTH) return undefined;
  const candidates = side.branches(id).flatMap(([, branch]) => {
    if (branch.kind === "any" || branch.opaque !== undefined) return [];
    return (
      (branch.kind === "array" || branch.kind === "object"
        ? zeroOfContainer(side, branch, [...outer, id])
        : zeroOfScalar(branch)) ?? []
    );
  });
  return candidates.sort().find((text) => accepts(side, id, text));
}
