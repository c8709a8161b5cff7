// The fixtures of the rules about stored data.
import { api, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";
import { bare, field, having, query, returning, storing, taking } from "./fixture-documents.js";

const pink = { type: "string", enum: ["red", "pink"], "x-enum-fallback": { pink: "red" } };
const scoped = (T) => {
  const document = storing(T);
  const { get, put } = document.paths["/things/{id}"];
  Object.assign(get, { security: [{ key: [] }] });
  Object.assign(put, { security: [{ basic: [] }] });
  document.components.securitySchemes = {
    key: { type: "apiKey", in: "header", name: "Key" },
    basic: { type: "http", scheme: "basic" },
  };
  return document;
};
const lending = (T) =>
  api({ "/t": { get: { operationId: "read", responses: { 200: json(ref("T")) } } } }, { T });
const ID_ONLY = { fields: { T: ["id"] } };

export const RECORD_FIXTURES = {
  "write-back-restored": { old: storing(bare), next: storing(field(str)), unknownFields: "restore" },
  "write-back-loses-field": { old: storing(bare), next: storing(field(str)), unknownFields: "strip" },
  "write-back-loses-value": { old: storing(field({ ...str, enum: ["red"] })), next: storing(field(pink)) },
  "write-back-stores-placeholder": {
    old: storing(field(str, true)),
    next: storing(field(str)),
    uses: ID_ONLY,
  },
  "placeholder-handed-on": {
    old: lending(field(str, true)),
    next: lending(bare),
    uses: { operations: ["read"], ...ID_ONLY },
  },
  "default-overwrites-field": {
    old: storing(object({ lines: listOf(bare) })),
    next: storing(object({ lines: listOf(field({ ...str, default: "x" }, true)) })),
  },
  "restore-read-unauthorized": { old: scoped(bare), next: scoped(field(str)), unknownFields: "restore" },
  "move-in-update": {
    old: taking(object({ inner: object({ a: str }) }), "patch"),
    next: taking(object({ a: keyed(str, "a") }), "patch"),
  },
  "write-method-changed": { old: taking(bare, "patch"), next: taking(bare, "put") },
  "default-as-filter": {
    old: query("state"),
    next: query("state", { ...str, default: "open" }, { required: true }),
  },
  "default-not-filled": {
    old: query("ids", { ...listOf(int), default: [] }),
    next: query("ids", { ...listOf(int), default: [1] }),
  },
  "digits-lose-zeros": { old: taking(field({ ...str, pattern: "^[0-9]+$" })), next: taking(field(int)) },
  "move-loses-value": {
    old: taking(object({ note: str })),
    next: having({ parameters: [{ name: "X-Note", in: "header", schema: str, "x-key": "note" }] }, "post"),
  },
  "list-now-paged": {
    old: returning(listOf(int)),
    next: returning(object({ items: keyed(listOf(int), "$body"), next: str }, ["items"])),
  },
};
