import { sortedSet, unlessEmpty } from "../../util/collections.js";
import type { Opaque, SchemaId } from "../model.js";
import type { Sources } from "../source/sources.js";
import { isNode, jsonText, listOf, type Node, nodeOf } from "../source/values.js";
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
const HOLD_DATA = ["minContains", "maxContains", "$dynamicRef", "$recursiveRef"];

export const OPAQUE_KEYWORDS = [...HOLD_A_SCHEMA, ...HOLD_A_MAP, ...HOLD_DATA];

const IS_OPAQUE = new Set(OPAQUE_KEYWORDS);

function opaqueKeyword(keyword: string, value: unknown, read: Read): Opaque[] {
  if (HOLD_DATA.includes(keyword)) return [{ keyword, text: jsonText(value), schemas: [] }];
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

/** Callbacks or webhooks, one entry for each. They are calls in the other direction, which no sidecar adapts. */
export function opaqueOfCalls(
  sources: Sources,
  keyword: string,
  calls: unknown,
  read: Read,
): Opaque[] | undefined {
  const found = Object.entries(nodeOf(calls)).map(([name, call]) => {
    const schemas: SchemaId[] = [];
    const strip = (value: unknown, outer: Node[]): unknown => {
      if (Array.isArray(value)) return value.map((item) => strip(item, outer));
      if (!isNode(value) || outer.includes(value)) return isNode(value) ? null : value;
      const node = sources.follow(value);
      const kept = sortedSet(Object.keys(node)).filter((member) => !PROSE.test(member));
      return Object.fromEntries(
        kept.map((member) => [
          member,
          member === "schema" ? schemas.push(read(node.schema)) : strip(node[member], [...outer, value]),
        ]),
      );
    };
    return { keyword, text: jsonText([name, strip(call, [])]), schemas };
  });
  return unlessEmpty(found);
}
