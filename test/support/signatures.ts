import { contractFromDocument, loadSignature } from "../../src/contract/load.js";
import type { Signature } from "../../src/contract/model.js";
import { example } from "./cli.js";

/** Field names with their types, or with whole schemas. */
export type Fields = Record<string, string | object>;

/** A document with one operation, which returns an `Item` with these required fields. */
export function itemApi(fields: Fields) {
  const properties = Object.entries(fields).map(([name, type]) => [
    name,
    typeof type === "string" ? { type } : type,
  ]);
  const content = { "application/json": { schema: { $ref: "#/components/schemas/Item" } } };
  const Item = { type: "object", required: Object.keys(fields), properties: Object.fromEntries(properties) };
  return {
    openapi: "3.1.0",
    info: { title: "Items", version: "1" },
    paths: { "/item": { get: { operationId: "Get", responses: { 200: { description: "It.", content } } } } },
    components: { schemas: { Item } },
  };
}

/** A candidate that provides an `itemApi`, and reads the given fields of its producers'. */
export function service(name: string, provides?: Fields, uses: Record<string, Fields> = {}, sidecar = true) {
  const contract = (fields: Fields) => contractFromDocument(itemApi(fields));
  const views = Object.entries(uses).map(([producer, fields]) => [
    producer,
    { ...contract(fields), types: [] },
  ]);
  const signature: Signature = {
    format: 1,
    service: name,
    sidecar,
    ...(provides && { provides: contract(provides) }),
    uses: Object.fromEntries(views),
  };
  return { signature };
}

/** One of the example system's signatures, such as `catalog.v1`. */
export const candidate = (name: string) => ({
  signature: loadSignature(example(`${name}.signature.yaml`)).signature,
});

export const A = { a: "string" };
export const B = { b: "string" };
export const AB = { ...A, ...B };
