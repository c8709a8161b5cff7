// Server-sent events. OpenAPI 3.2 describes the whole event, and older documents only the JSON in its data.
import { branchIds, type ObjectSchema, type Schema, type SchemaId, schemaOf } from "./model.js";

type Table = { schemas: Schema[] };

export const EVENT_STREAM = "text/event-stream";

const EVENT_FIELDS = ["data", "event", "id", "retry", "comment"];

/** A stream may be described as the list of its items. */
export function eventItemOf(table: Table, id: SchemaId): SchemaId {
  const schema = schemaOf(table, id);
  return schema.kind === "array" && schema.prefix === undefined ? schema.items : id;
}

export function looksLikeEvent(table: Table, id: SchemaId): boolean {
  const fields = branchIds(table, eventItemOf(table, id)).map((branch) => {
    const schema = schemaOf(table, branch);
    return schema.kind === "object" ? schema.fields.map(({ name }) => name) : undefined;
  });
  return (
    fields.every((names) => names?.every((name) => EVENT_FIELDS.includes(name))) &&
    fields.some((names) => names?.includes("data"))
  );
}

function addUnion(table: Table, ids: SchemaId[], like?: Schema): SchemaId {
  const branches = [...new Set(ids.flatMap((id) => branchIds(table, id)))];
  if (branches.length === 1) return branches[0] as SchemaId;
  return table.schemas.push({ ...like, kind: "union", branches }) - 1;
}

/** Adds two schemas to the table: the event with its data's `contentSchema` in place of the text, and that data alone. */
export function decodeEvent(table: Table, id: SchemaId): { event: SchemaId; data: SchemaId } {
  const contentOf = (text: SchemaId): SchemaId =>
    schemaOf(table, text).opaque?.find(({ keyword }) => keyword === "contentSchema")?.schemas[0] ?? text;
  const item = eventItemOf(table, id);
  const data: SchemaId[] = [];
  const events = branchIds(table, item).map((branch) => {
    const event = schemaOf(table, branch) as ObjectSchema;
    const fields = event.fields.map((field) => {
      if (field.name !== "data") return field;
      const texts = branchIds(table, field.schema);
      const isText = texts.every((text) => contentOf(text) === text);
      const decoded = isText ? field.schema : addUnion(table, texts.map(contentOf));
      data.push(decoded);
      return { ...field, schema: decoded };
    });
    return table.schemas.push({ ...event, fields }) - 1;
  });
  return { event: addUnion(table, events, schemaOf(table, item)), data: addUnion(table, data) };
}
