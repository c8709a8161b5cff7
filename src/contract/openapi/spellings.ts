// How parameters and the parts of forms are written, where the contract's styles do not say.
import { byText, compact, flag, sortedSet } from "../../util/collections.js";
import { type Encoding, extra, type MediaAddress } from "../extras.js";
import { baseMediaType, formatOf, fullMediaType } from "../media.js";
import { branchIds, type Opaque, type Parameter, type SchemaId, schemaOf } from "../model.js";
import { isNode, isTrue, type Node, nodeOf, own, textOf } from "../source/values.js";
import { fieldNodes, sameValue } from "./addresses.js";
import { kindsOf } from "./kinds.js";
import { withoutProse } from "./opaque.js";
import { styleOf } from "./parameters.js";
import type { SchemaReader } from "./schemas.js";

/** Whether `explode` changes the text in a way that the style does not record: `a=1` for `a,1`. */
function explodes(reader: SchemaReader, node: Node, { schema, style }: Parameter): boolean {
  const kinds = branchIds(reader, schema).map((id) => schemaOf(reader, id).kind);
  const isCookie = node.style === "cookie";
  if (!(node.explode === undefined ? isCookie : isTrue(node.explode))) return false;
  if (style === "label" || style === "matrix" || isCookie)
    return kinds.includes("object") || kinds.includes("array");
  return style === "comma" && kinds.includes("object");
}

/** The separators of the lists inside a Swagger 2.0 list. */
function innerSeparators(node: Node): string[] {
  const items = nodeOf(node.items);
  return items.type === "array" ? [textOf(items.collectionFormat) ?? "csv", ...innerSeparators(items)] : [];
}

export function spellingOf(
  reader: SchemaReader,
  message: string,
  node: Node,
  parameter: Parameter,
): Opaque[] {
  const type = baseMediaType(Object.keys(nodeOf(node.content))[0] ?? "text/plain");
  const separators = innerSeparators(node);
  const rest = [
    node.style === "cookie" && "style cookie",
    parameter.in !== "query" && parameter.in !== "header" && isTrue(node.allowReserved) && "allowReserved",
    parameter.style !== "json" && type !== "text/plain" && type,
    separators.some((separator) => separator !== "csv") && `inner lists in ${separators.join(" and ")}`,
  ].filter((text) => text !== false);
  const explode = explodes(reader, node, parameter);
  return explode || rest.length > 0
    ? [extra("spelling", [message, parameter.in, parameter.name, explode, rest])]
    : [];
}

/** The media type that OpenAPI gives a part for which `encoding` names none. */
function impliedType(reader: SchemaReader, schema: unknown, isItem = false): string {
  const nodes = sameValue(reader.document, [schema]);
  const kinds = kindsOf(nodes, true);
  if (kinds.includes("array") && !isItem)
    return impliedType(reader, nodes.map((node) => node.items).find(isNode), true);
  if (kinds.includes("object") || kinds.includes("array")) return "application/json";
  const isBinary = nodes.some(
    ({ format, contentEncoding, contentMediaType }) =>
      format === "binary" || format === "byte" || (contentEncoding ?? contentMediaType) !== undefined,
  );
  return isBinary || kinds.includes("any") ? "application/octet-stream" : "text/plain";
}

function encodingEntry(
  reader: SchemaReader,
  address: MediaAddress,
  known: Omit<Encoding, "rest">,
  uninterpreted: Node,
): Opaque[] {
  const said = compact(uninterpreted);
  const schemas: SchemaId[] = [];
  const rest =
    Object.keys(said).length === 0
      ? undefined
      : withoutProse(reader.sources, said, (schema) => schemas.push(reader.read([schema], address[0])));
  return (rest ?? known.types) === undefined
    ? []
    : [extra("encoding", [...address, { ...known, rest }], schemas)];
}

/** A form's or multipart body's `encoding`, without what only repeats a default. */
export function encodingsOf(reader: SchemaReader, address: MediaAddress, media: Node): Opaque[] {
  const [message, type] = address;
  const isForm = formatOf(baseMediaType(type)) === "form";
  if (!isForm && !type.startsWith("multipart/")) return [];
  const fields = new Map(fieldNodes(reader.document, [media.schema]));
  const named = Object.keys(nodeOf(media.encoding)).flatMap((name) => {
    const schema = fields.get(name) ?? {};
    const node = nodeOf(own(nodeOf(media.encoding), name));
    const kinds = kindsOf(reader.nodesOf([schema]), true);
    // A form spreads an object by default, where a multipart body sends it as JSON.
    const implied = isForm && kinds.includes("object") ? "" : impliedType(reader, schema);
    const types = sortedSet((textOf(node.contentType) ?? implied).split(",").map(fullMediaType));
    const style = styleOf(reader, node, "query", kinds);
    const spreadsPart = !isForm && kinds.includes("object") && (node.style ?? node.explode) !== undefined;
    // The styles of a request's form have entries of their own.
    const hasStyle = (style !== "repeat" || spreadsPart) && !(isForm && message === "request");
    const headers = Object.entries(isForm ? {} : nodeOf(node.headers))
      .map(([header, value]) => [header.toLowerCase(), value])
      .filter(([header]) => header !== "content-type");
    return encodingEntry(
      reader,
      address,
      {
        field: textOf(schema["x-key"]) ?? name,
        types: types.join() === implied ? undefined : types,
        implied,
      },
      {
        style: hasStyle ? style : undefined,
        allowReserved: flag(isForm && isTrue(node.allowReserved)),
        headers: headers.length === 0 ? undefined : headers.sort(([a], [b]) => byText(String(a), String(b))),
        encoding: node.encoding,
        prefixEncoding: node.prefixEncoding,
        itemEncoding: node.itemEncoding,
      },
    );
  });
  const { prefixEncoding, itemEncoding } = media;
  return [...named, ...encodingEntry(reader, address, {}, { prefixEncoding, itemEncoding })];
}
