import { compact, flag } from "../../util/collections.js";
import { baseMediaType } from "../media.js";
import type { Media, Operation, Response, SchemaId } from "../model.js";
import { isTrue, listOf, type Node, nodeOf, textOf } from "../source/values.js";
import { parameterOf } from "./parameters.js";
import type { SchemaReader } from "./schemas.js";

const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data";

/** Headers that belong to the message's framing and not to the API. */
const FRAMING_HEADERS = ["content-type", "content-length", "transfer-encoding"];

function mediaList(reader: SchemaReader, entries: [type: string, schema: unknown][], name: string): Media[] {
  // Types that differ only in parameters count once, and the plainest spelling wins.
  const schemas = new Map(
    entries.toSorted(([a], [b]) => (a < b ? 1 : -1)).map(([type, schema]) => [baseMediaType(type), schema]),
  );
  const ids = new Map([...new Set(schemas.values())].map((schema) => [schema, reader.read([schema], name)]));
  return [...schemas].map(([type, schema]) => ({ type, schema: ids.get(schema) as SchemaId }));
}

function contentOf(reader: SchemaReader, holder: Node, name: string): Media[] {
  const entries = Object.entries(nodeOf(holder.content)).map(([type, value]): [string, unknown] => {
    const media = reader.sources.follow(value);
    return [type, media.itemSchema ?? media.schema];
  });
  return mediaList(reader, entries, name);
}

function swaggerTypes(reader: SchemaReader, operation: Node, keyword: "consumes" | "produces"): string[] {
  const declared = operation[keyword] ?? reader.document.root[keyword];
  const types = (typeof declared === "string" ? [declared] : listOf(declared)).flatMap(
    (type) => textOf(type) ?? [],
  );
  return types.length > 0 ? types : ["application/json"];
}

function swaggerBody(
  reader: SchemaReader,
  operation: Node,
  parameters: Node[],
  name: string,
): Operation["body"] {
  const types = swaggerTypes(reader, operation, "consumes");
  const body = parameters.find((parameter) => parameter.in === "body");
  if (body !== undefined) {
    return compact({
      required: flag(isTrue(body.required)),
      content: mediaList(
        reader,
        types.map((type) => [type, body.schema]),
        name,
      ),
    });
  }
  const fields = parameters.filter((parameter) => parameter.in === "formData");
  if (fields.length === 0) return undefined;
  const required = fields.filter((field) => isTrue(field.required)).map((field) => field.name);
  const properties = Object.fromEntries(fields.map((field) => [textOf(field.name), field]));
  const schema = reader.sources.derive({ type: "object", properties, required }, operation);
  const formTypes = types.filter((type) => [FORM, MULTIPART].includes(baseMediaType(type)));
  if (formTypes.length === 0)
    formTypes.push(fields.some((field) => field.type === "file") ? MULTIPART : FORM);
  return compact({
    required: flag(required.length > 0),
    content: mediaList(
      reader,
      formTypes.map((type) => [type, schema]),
      name,
    ),
  });
}

export function bodyOf(
  reader: SchemaReader,
  operation: Node,
  parameters: Node[],
  owner: string,
): Operation["body"] {
  const name = `${owner}.request`;
  if (reader.document.swagger) return swaggerBody(reader, operation, parameters, name);
  const body = reader.sources.follow(operation.requestBody);
  const content = contentOf(reader, body, name);
  return content.length === 0 ? undefined : compact({ required: flag(isTrue(body.required)), content });
}

function responseOf(
  reader: SchemaReader,
  operation: Node,
  status: string,
  node: Node,
  name: string,
  bodiless: boolean,
): Response {
  const headers = Object.entries(nodeOf(node.headers))
    .filter(([header]) => !FRAMING_HEADERS.includes(header.toLowerCase()))
    .map(([header, value]) => parameterOf(reader, reader.sources.follow(value), header, "header", name));
  const swaggerContent = (): Media[] =>
    node.schema === undefined
      ? []
      : mediaList(
          reader,
          swaggerTypes(reader, operation, "produces").map((type) => [type, node.schema]),
          name,
        );
  const content = bodiless ? [] : reader.document.swagger ? swaggerContent() : contentOf(reader, node, name);
  return compact({ status, headers, content, at: reader.placeOf(node) });
}

export function responsesOf(
  reader: SchemaReader,
  operation: Node,
  method: string,
  owner: string,
): Response[] {
  const responses = new Map<string, Response>();
  for (const [written, value] of Object.entries(reader.sources.follow(operation.responses))) {
    const status = written.trim().toLowerCase() === "default" ? "default" : written.trim().toUpperCase();
    if (!/^([1-5](\d\d|XX)|default)$/.test(status)) continue;
    const bodiless = method === "HEAD" || status === "204" || status === "304";
    responses.set(
      status,
      responseOf(reader, operation, status, reader.sources.follow(value), `${owner}.${status}`, bodiless),
    );
  }
  return [...responses.values()];
}
