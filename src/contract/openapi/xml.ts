// The `xml` keyword. It counts only in XML bodies, so those get a copy of their schema that holds it.
import { compact, flag, sortedSet } from "../../util/collections.js";
import { XML, type XmlNode } from "../extras.js";
import type { Opaque, Schema } from "../model.js";
import { isNode, isTrue, jsonText, type Node, nodeOf, own, textOf } from "../source/values.js";
import { sameValue } from "./addresses.js";
import type { SchemaReader } from "./schemas.js";

/** Ends the descent into a list that holds itself. */
const MAX_LIST_DEPTH = 4;

/** One spelling for OpenAPI 3.2's `nodeType` and the older flags, without what only repeats a default. */
function xmlNodeOf(xml: Node, isList: boolean, impliedName: string | undefined): XmlNode {
  const [name, nodeType] = [textOf(xml.name), textOf(xml.nodeType)];
  return compact({
    name: name === impliedName ? undefined : name,
    namespace: textOf(xml.namespace) || undefined,
    prefix: textOf(xml.prefix) || undefined,
    wrapped: flag(isList && (isTrue(xml.wrapped) || nodeType === "element")),
    nodeType: isTrue(xml.attribute)
      ? "attribute"
      : nodeType === "element" || (isList && nodeType === "none")
        ? undefined
        : nodeType,
  });
}

/** How a value is written, and then the items of a list. Empty if the defaults hold throughout. */
export function xmlOf(reader: SchemaReader, roots: unknown[], name?: string, depth = 0): XmlNode[] {
  const all = sameValue(reader.document, roots);
  const direct = reader.nodesOf(roots);
  const items = all.map((node) => node.items).filter(isNode);
  const xml: Node = Object.assign({}, ...direct.toReversed().map((node) => nodeOf(node.xml)));
  const node = xmlNodeOf(xml, items.length > 0, name);
  const branches = all
    .filter((branch) => isNode(branch.xml) && !direct.some((known) => known.xml === branch.xml))
    .map((branch) => jsonText(xmlNodeOf(nodeOf(branch.xml), items.length > 0, name)))
    .filter((text) => text !== "{}");
  if (branches.length > 0) node.branches = sortedSet(branches);
  const inner =
    items.length === 0 || depth >= MAX_LIST_DEPTH
      ? []
      : xmlOf(reader, items, textOf(xml.name) ?? name, depth + 1);
  return inner.length === 0 && Object.keys(node).length === 0 ? [] : [node, ...inner];
}

/** An opaque entry for each field of an object that has `xml`. */
export function xmlEntriesOf(reader: SchemaReader, schema: Schema): Opaque[] {
  const nodes = reader.objectNodes.get(schema) ?? [];
  return (schema.kind === "object" ? schema.fields : []).flatMap(({ name }) => {
    const roots = nodes.map((node) => own(nodeOf(node.properties), name)).reverse();
    const xml = xmlOf(reader, roots, name);
    return xml.length === 0 ? [] : [{ keyword: XML, text: jsonText([name, xml]), schemas: [] }];
  });
}
