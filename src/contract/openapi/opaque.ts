import { sortedSet, unlessEmpty } from "../../util/collections.js";
import { CONTENT_KEYWORDS, DYNAMIC_REFERENCES, FOREIGN_KEYWORDS } from "../keywords.js";
import { fullMediaType } from "../media.js";
import type { Opaque, SchemaId } from "../model.js";
import type { Sources } from "../source/sources.js";
import { isNode, jsonText, listOf, type Node, nodeOf, textOf } from "../source/values.js";
import { isKnownType, type Kind, listedValues, typeNames } from "./kinds.js";

type Read = (schema: unknown) => SchemaId;

const HOLD_A_SCHEMA = [
  "not",
  "if",
  "then",
  "else",
  "propertyNames",
  "contains",
  "contentSchema",
  "unevaluatedProperties",
  "unevaluatedItems",
];
const HOLD_A_MAP = ["dependentSchemas", "dependentRequired", "dependencies"];
const HOLD_DATA = ["minContains", "maxContains", ...DYNAMIC_REFERENCES];

export const OPAQUE_KEYWORDS = [...HOLD_A_SCHEMA, ...HOLD_A_MAP, ...HOLD_DATA, ...FOREIGN_KEYWORDS];

/** Content keywords that say nothing, or what `format` says. */
const PLAIN_CONTENT = /^(base64|binary|[78]bit|application\/octet-stream|text\/plain|)$/;

const IS_OPAQUE = new Set(OPAQUE_KEYWORDS);

function opaqueKeyword(keyword: string, value: unknown, read: Read): Opaque[] {
  if (HOLD_DATA.includes(keyword)) return [{ keyword, text: jsonText(value), schemas: [] }];
  if (FOREIGN_KEYWORDS.includes(keyword)) {
    // A Kubernetes rule's message is prose.
    const rules = keyword.startsWith("x-")
      ? sortedSet(listOf(value).map((rule) => jsonText(nodeOf(rule).rule)))
      : value;
    return keyword === "extends"
      ? [{ keyword, text: "null", schemas: [value].flat().map(read) }]
      : [{ keyword, text: jsonText(rules), schemas: [] }];
  }
  if (HOLD_A_MAP.includes(keyword)) {
    return Object.entries(nodeOf(value)).map(([name, rule]) => ({
      keyword: "dependencies",
      text: jsonText([name, ...sortedSet(listOf(rule).map(String))]),
      schemas: Array.isArray(rule) ? [] : [read(rule)],
    }));
  }
  // These are understood when they are flags, and every name is a string anyway.
  const saysNothing =
    keyword === "propertyNames" && (value === true || jsonText(value) === '{"type":"string"}');
  if (saysNothing || (keyword.startsWith("unevaluated") && !isNode(value))) return [];
  return [{ keyword, text: "null", schemas: [read(value)] }];
}

/** The constraints in a schema that Keyshift compares without interpreting them. */
export function opaqueOfSchema(nodes: Node[], kind: Kind, read: Read): Opaque[] | undefined {
  const found: Opaque[] = [];
  for (const node of nodes) {
    for (const keyword in node)
      if (IS_OPAQUE.has(keyword)) found.push(...opaqueKeyword(keyword, node[keyword], read));
    for (const keyword of kind === "string" ? CONTENT_KEYWORDS : []) {
      const content = fullMediaType(textOf(node[keyword]) ?? "");
      if (!PLAIN_CONTENT.test(content)) found.push({ keyword, text: jsonText(content), schemas: [] });
    }
    const unknown = typeNames(node).filter((name) => !isKnownType(name));
    if (unknown.length > 0) found.push({ keyword: "type", text: jsonText(unknown), schemas: [] });
    const values =
      listedValues(node)?.filter(
        kind === "array" ? Array.isArray : kind === "object" ? isNode : () => false,
      ) ?? [];
    if (values.length > 0)
      found.push({ keyword: "enum", text: `[${sortedSet(values.map(jsonText))}]`, schemas: [] });
  }
  return unlessEmpty(found);
}

const PROSE = /^(description|summary|examples?|externalDocs|tags|operationId|deprecated|x-.*)$/;

/** A part of a document with its references followed, and each schema replaced by what `take` makes of it. */
export function withoutProse(sources: Sources, part: unknown, take: (schema: unknown) => number): unknown {
  const strip = (value: unknown, outer: Node[]): unknown => {
    if (Array.isArray(value)) return value.map((item) => strip(item, outer));
    if (!isNode(value) || outer.includes(value)) return isNode(value) ? null : value;
    const node = sources.follow(value);
    const kept = sortedSet(Object.keys(node)).filter((member) => !PROSE.test(member));
    return Object.fromEntries(
      kept.map((member) => [
        member,
        member === "schema" || member === "itemSchema"
          ? take(node[member])
          : strip(node[member], [...outer, value]),
      ]),
    );
  };
  return strip(part, []);
}

/** Callbacks or webhooks, one entry for each. They are calls in the other direction, which no sidecar adapts. */
export function opaqueOfCalls(
  sources: Sources,
  keyword: string,
  calls: unknown,
  read: Read,
): Opaque[] | undefined {
  const found = Object.entries(nodeOf(calls)).map(([name, call]) => {
    const schemas: SchemaId[] = [];
    const text = jsonText([name, withoutProse(sources, call, (schema) => schemas.push(read(schema)))]);
    return { keyword, text, schemas };
  });
  return unlessEmpty(found);
}
