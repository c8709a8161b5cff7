/** A media type without its parameters, in lower case. */
export function baseMediaType(contentType: string): string {
  const end = contentType.indexOf(";");
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

export const JSON_PATCH = "application/json-patch+json";
export const MERGE_PATCH = "application/merge-patch+json";

export function isJson(type: string): boolean {
  return type.endsWith("/json") || type.endsWith("+json");
}

/** Whether a type, or a range such as `application/*`, takes in another. */
export function covers(range: string, type: string): boolean {
  const [before = "", after] = range.split("*");
  if (after === undefined) return range === type;
  return range.startsWith("*") || (type.startsWith(before) && type.endsWith(after));
}

export type BodyFormat = "json" | "json-patch" | "form" | "multipart" | "ndjson" | "events";

const FORMATS = new Map<string, BodyFormat>([
  [JSON_PATCH, "json-patch"],
  ["application/x-www-form-urlencoded", "form"],
  ["multipart/form-data", "multipart"],
  ["text/event-stream", "events"],
  ["application/x-ndjson", "ndjson"],
  ["application/ndjson", "ndjson"],
  ["application/jsonl", "ndjson"],
  ["application/jsonlines", "ndjson"],
  ["application/x-jsonlines", "ndjson"],
  ["application/stream+json", "ndjson"],
]);

/** How bodies of a type hold field names, if Keyshift knows. A wildcard is taken to stand for JSON. */
export function formatOf(type: string): BodyFormat | undefined {
  return FORMATS.get(type) ?? (isJson(type) || covers(type, "application/json") ? "json" : undefined);
}
