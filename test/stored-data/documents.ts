// Small documents for the tests of what ends up stored.
import { api, json, ref, str } from "../support/documents.js";

export const FORM = "application/x-www-form-urlencoded";
export const MERGE_PATCH = "application/merge-patch+json";
export const JSON_PATCH = "application/json-patch+json";

export const withDefault = (schema, value) => ({ ...schema, default: value });
export const inQuery = (name: string, schema = str, more = {}) => ({ name, in: "query", schema, ...more });

/** One operation for each line, such as `"GET /a"`. */
export function routes(operations: Record<string, object>, schemas = {}, more = {}) {
  const paths = {};
  for (const [line, operation] of Object.entries(operations)) {
    const [method, path] = line.split(" ");
    paths[path] = { ...paths[path], [method.toLowerCase()]: { responses: { 204: {} }, ...operation } };
  }
  return api(paths, schemas, more);
}

export const gives = (schema) => ({ responses: { 200: json(schema) } });
export const takes = (schema, type?: string) => ({ requestBody: { ...json(schema, type), required: true } });

/** The record `T`, with a GET at `/t/{id}` and one write. */
export function record(T, { line = "PUT /t/{id}", type = undefined, sent = ref("T"), read = ref("T") } = {}) {
  const body = type === JSON_PATCH ? { type: "array", items: { type: "object" } } : sent;
  return routes({ "GET /t/{id}": gives(read), [line]: takes(body, type) }, { T });
}

export const fault = (name: string) => ({ name: "ConversionError", fault: name });

/** What a function throws, to compare with `fault`. */
export function thrownBy(work: () => unknown) {
  try {
    work();
  } catch (error) {
    return { name: error.name, fault: error.fault };
  }
}
