import { compact, flag } from "../../util/collections.js";
import {
  branchIds,
  type Parameter,
  type ParameterLocation,
  type ParameterStyle,
  schemaOf,
} from "../model.js";
import { isTrue, type Node, nodeOf } from "../source/values.js";
import { checkReadable, checkUniqueKeys } from "./members.js";
import type { SchemaReader } from "./schemas.js";

const LOCATIONS: ParameterLocation[] = ["path", "query", "header", "cookie"];

/** OpenAPI says to ignore these: media types and security describe them. */
const IGNORED_HEADERS = ["accept", "content-type", "authorization"];

const DELIMITED = new Map<unknown, ParameterStyle>([
  ["multi", "repeat"],
  ["ssv", "space"],
  ["tsv", "tab"],
  ["pipes", "pipe"],
  ["spaceDelimited", "space"],
  ["pipeDelimited", "pipe"],
]);

export function styleOf(
  reader: SchemaReader,
  node: Node,
  location: ParameterLocation,
  kinds: string[],
): ParameterStyle | undefined {
  const [media] = Object.keys(nodeOf(node.content));
  if (media?.includes("json")) return "json";
  if (node.style === "label" || node.style === "matrix") return node.style;
  if (!kinds.includes("array") && !kinds.includes("object")) return undefined;
  if (reader.document.swagger) return DELIMITED.get(node.collectionFormat) ?? "comma";
  if (node.style === "deepObject") return "deep";
  const isForm =
    node.style === undefined ? location === "query" || location === "cookie" : node.style === "form";
  const explodes = node.explode === undefined ? isForm : isTrue(node.explode);
  return explodes && (isForm || DELIMITED.has(node.style))
    ? "repeat"
    : (DELIMITED.get(node.style) ?? "comma");
}

/** A parameter or a response header. */
export function parameterOf(
  reader: SchemaReader,
  node: Node,
  name: string,
  location: ParameterLocation,
  owner: string,
): Parameter {
  // Swagger 2.0 writes the schema's keywords on the parameter itself.
  const schema = node.schema ?? nodeOf(Object.values(nodeOf(node.content))[0]).schema ?? node;
  const holder = reader.sources.derive({ ...node, in: location }, node);
  const member = reader.member(name, [schema], owner, holder);
  checkReadable(reader.sources, node, name, member.key);
  const fold = (text: string): string => (location === "header" ? text.toLowerCase() : text);
  const kinds = branchIds(reader, member.schema).map((id) => schemaOf(reader, id).kind);
  return compact({
    ...member,
    name: fold(name),
    key: member.key === undefined ? undefined : fold(member.key),
    in: location,
    required: flag(location === "path" || isTrue(node.required)),
    style: styleOf(reader, node, location, kinds),
  });
}

/** An exploded object is sent as one parameter for each field, so that is what the contract holds. */
function spread(reader: SchemaReader, parameter: Parameter): Parameter[] {
  const schema = schemaOf(reader, parameter.schema);
  if (parameter.style !== "repeat" || schema.kind !== "object") return [parameter];
  reader.finish();
  if (schema.fields.length === 0) return [parameter];
  return schema.fields.map(({ readOnly: _read, writeOnly: _write, ...field }) => {
    const isList = branchIds(reader, field.schema).some((id) => schemaOf(reader, id).kind === "array");
    return compact({
      ...field,
      in: parameter.in,
      required: parameter.required && field.required,
      style: isList ? "repeat" : undefined,
    });
  });
}

export function parametersOf(reader: SchemaReader, nodes: Node[], path: string, owner: string): Parameter[] {
  const inPath = [...path.matchAll(/\{([^}]*)\}/g)].map((match) => match[1] ?? "");
  const found: [Parameter, Node][] = [];
  for (const node of nodes) {
    const name = String(node.name);
    const location = LOCATIONS.find((known) => known === String(node.in).toLowerCase());
    const isIgnored =
      location === "path"
        ? !inPath.includes(name)
        : location === "header" && IGNORED_HEADERS.includes(name.toLowerCase());
    if (location === undefined || isIgnored) continue;
    for (const parameter of spread(reader, parameterOf(reader, node, name, location, owner)))
      found.push([parameter, node]);
  }
  for (const location of LOCATIONS)
    checkUniqueKeys(
      reader.sources,
      found.filter(([parameter]) => parameter.in === location),
      owner,
    );
  const parameters = found.map(([parameter]) => parameter);
  const undeclared = inPath.filter(
    (name) => !parameters.some((parameter) => parameter.in === "path" && parameter.name === name),
  );
  return [
    ...parameters,
    ...undeclared.map(
      (name): Parameter => ({ name, in: "path", required: true, schema: reader.anything, owner }),
    ),
  ];
}
