// OpenAPI 3.2's `in: querystring`, which describes the whole query as one value.
import { baseMediaType, formatOf } from "../media.js";
import { isNode, listOf, type Node, nodeOf, own } from "../source/values.js";
import { fieldNodes, sameValue } from "./addresses.js";
import type { Document } from "./document.js";
import { kindsOf } from "./kinds.js";

/** What a list of query parameters cannot say. */
const BEYOND_FIELDS = [
  "oneOf",
  "anyOf",
  "not",
  "if",
  "patternProperties",
  "propertyNames",
  "dependentRequired",
  "dependentSchemas",
  "minProperties",
  "maxProperties",
];

function fieldParameters(document: Document, parameter: Node): Node[] | undefined {
  const { sources } = document;
  const [type = "", value] = Object.entries(nodeOf(parameter.content))[0] ?? [];
  const media = sources.follow(value);
  const nodes = sameValue(document, [media.schema]);
  const isPlain = nodes.every(
    (node) => !isNode(node.additionalProperties) && BEYOND_FIELDS.every((word) => node[word] === undefined),
  );
  if (formatOf(baseMediaType(type)) !== "form" || !isPlain) return undefined;
  const required = new Set(nodes.flatMap((node) => listOf(node.required).map(String)));
  const fields = fieldNodes(document, [media.schema]);
  return [...new Set([...fields.map(([name]) => name), ...required])].map((name) => {
    const parts = fields.filter(([field]) => field === name).map(([, node]) => node);
    const schema = parts.length === 1 ? (parts[0] as Node) : { allOf: parts };
    const { style, explode, allowReserved, contentType } = nodeOf(own(nodeOf(media.encoding), name));
    const isObject = kindsOf(sameValue(document, [schema]), true).includes("object");
    // With no style, a field is written in its content type, which for an object is JSON.
    const written =
      (style ?? explode ?? allowReserved) === undefined && (contentType ?? (isObject && "application/json"));
    const shape = written
      ? { content: { [String(written)]: { schema } } }
      : { schema, style, explode, allowReserved };
    return sources.derive(
      { name, in: "query", required: required.has(name), ...shape },
      parts[0] ?? parameter,
    );
  });
}

export function isQueryString(parameter: Node): boolean {
  return String(parameter.in).toLowerCase() === "querystring";
}

/** Kept, because a signature's keys are set on these nodes. */
const known = new WeakMap<Node, Node[]>();

/** A form-encoded query string as one query parameter for each field. Any other stays as it is. */
export function spreadQueryString(document: Document, parameter: Node): Node[] {
  if (!isQueryString(parameter)) return [parameter];
  if (!known.has(parameter)) known.set(parameter, fieldParameters(document, parameter) ?? [parameter]);
  return known.get(parameter) as Node[];
}
