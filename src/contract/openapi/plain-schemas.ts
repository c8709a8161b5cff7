// Most schemas of a large document are a bare reference or a bare scalar. Those need no multiplying out.
import type { ScalarSchema } from "../model.js";
import { isNode, type Node } from "../source/values.js";
import { scalarOf } from "./scalars.js";

/** Keywords that say nothing of which values fit. */
const ANNOTATIONS = new Set([
  "description",
  "title",
  "example",
  "examples",
  "default",
  "deprecated",
  "readOnly",
  "writeOnly",
]);

const SCALAR_TYPES = new Set<unknown>(["string", "integer", "number", "boolean"]);

function hasOnly(node: Node, first: string, second?: string): boolean {
  for (const keyword in node)
    if (keyword !== first && keyword !== second && !ANNOTATIONS.has(keyword)) return false;
  return true;
}

export function isPlainReference(value: unknown): value is Node {
  return isNode(value) && typeof value.$ref === "string" && hasOnly(value, "$ref");
}

export function isPlainScalar(value: unknown): value is Node {
  return isNode(value) && SCALAR_TYPES.has(value.type) && hasOnly(value, "type", "format");
}

export function plainScalarOf(node: Node): ScalarSchema {
  const kind = node.type as ScalarSchema["kind"];
  return node.format === undefined ? { kind } : scalarOf([node], kind, true);
}
