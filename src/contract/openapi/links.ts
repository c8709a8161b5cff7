// `x-link`. It must change no finding, so it is kept out of the schemas that are compared. An operation
// holds copies of them that have it.
import { extra, extrasOf, LINK } from "../extras.js";
import type { Media, Opaque, Operation, SchemaId } from "../model.js";
import { SchemaCopies } from "./schema-copies.js";
import type { SchemaReader } from "./schemas.js";

type Root = [place: string, schema: SchemaId];

function rootsOf(operation: Operation): Root[] {
  const content = (message: string, all: Media[] = []): Root[] =>
    all.map(({ type, schema, resource }) => [`${message} ${type}`, resource ?? schema]);
  return [
    ...operation.parameters.flatMap((own): Root[] =>
      own.in === "query" ? [[`query ${own.name}`, own.schema]] : [],
    ),
    ...content("request", operation.body?.content),
    ...operation.responses.flatMap((response) => content(response.status, response.content)),
    ...extrasOf(operation, "variants").flatMap(({ data: [message, type, parameters], schemas }) =>
      schemas.map((schema, index): Root => [`${message} ${type}; ${parameters[index]}`, schema]),
    ),
  ];
}

export function attachLinks(reader: SchemaReader, operations: Operation[]): void {
  if (reader.markedLinks.size === 0) return;
  const copies = new SchemaCopies(reader, (schema): Opaque[] =>
    reader.markedLinks.has(schema) ? [{ keyword: LINK, text: "true", schemas: [] }] : [],
  );
  for (const operation of operations) {
    const entries = rootsOf(operation).flatMap(([place, schema]) => {
      const copy = copies.copyOf(schema);
      return copy === schema ? [] : [extra("links", place, [schema, copy])];
    });
    if (entries.length > 0) operation.opaque = [...(operation.opaque ?? []), ...entries];
  }
}
