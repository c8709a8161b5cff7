import type { Field, Parameter, ScalarSchema } from "../../contract/model.js";
import { isUpdate } from "../values/walk.js";
import type { OperationPair } from "./operation-pair.js";

/** Servers and balancers commonly refuse a request line or header beyond 8 KiB, and escapes can triple a text. */
const MAX_PORTABLE_LENGTH = 1024;
const FREE_FORMATS = /^(password|binary|byte|text|html|markdown|textarea)$/;

function isFreeText({ kind, values, format, patterns, maxLength }: ScalarSchema, target: Parameter): boolean {
  if (kind !== "string" || (values ?? patterns) !== undefined) return false;
  if (format !== undefined && !FREE_FORMATS.test(format)) return false;
  // Only a query can escape every character. A header has no line breaks, and a path no empty segment.
  return target.in !== "query" || (maxLength ?? Infinity) > MAX_PORTABLE_LENGTH;
}

/** Which of a body field's values a parameter cannot stand for, if any. */
export function lostInParameter(call: OperationPair, field: Field, target: Parameter): string | undefined {
  const { consumer } = call.walk;
  const branches = consumer.branches(field.schema).map(([, branch]) => branch);
  const list = branches.find((branch) => branch.kind === "array");
  if (list !== undefined && (list.minItems ?? 0) === 0 && target.default !== "[]") return "an empty list";
  const scalars = list === undefined ? branches : consumer.branches(list.items).map(([, item]) => item);
  if (scalars.some((scalar) => scalar.kind === "any" || isFreeText(scalar as ScalarSchema, target)))
    return "every text";
  if (list !== undefined && scalars.some(({ kind }) => kind === "null")) return "a null in a list";
  // Null becomes absence, which in an update, or beside a default, means something else.
  const isDistinct =
    isUpdate({ request: true, purpose: call.purpose }) || (target.default ?? "null") !== "null";
  return isDistinct && branches.some(({ kind }) => kind === "null") ? "null" : undefined;
}
