import { LRUCache } from "lru-cache";
import type { Candidate } from "../../registry-client/index.js";
import { contractFromDocument } from "../../src/contract/load.js";
import type { Contract } from "../../src/contract/model.js";

export const OPERATIONS = 20;
export const PRODUCERS = 5;
const FIELDS = 12;
/** Producers are this many places before their consumer, so a service also has five consumers. */
const DISTANCES = [1, 3, 7, 19, 43];

/** Ten resources that are read and written. Names differ by service, so no two contracts are alike. */
function documentOf(index: number, change: number | undefined): object {
  const paths: Record<string, object> = {};
  const schemas: Record<string, object> = {};
  for (let resource = 0; resource < OPERATIONS / 2; resource += 1) {
    const name = `Record${resource}`;
    const fields = Array.from({ length: FIELDS }, (_, field) => {
      const key = `s${index}r${resource}f${field}`;
      const type = ["string", "integer", "boolean"][field % 3];
      const renamed = change !== undefined && resource === 0 && field === 0;
      return renamed ? [`renamed${change}`, { type, "x-key": key }] : [key, { type }];
    });
    const required = fields.slice(0, FIELDS / 2).map(([field]) => field);
    schemas[name] = { type: "object", required, properties: Object.fromEntries(fields) };
    const content = { "application/json": { schema: { $ref: `#/components/schemas/${name}` } } };
    const responses = { 200: { description: "The record.", content } };
    paths[`/records${resource}/{id}`] = {
      parameters: [{ name: "id", in: "path", required: true, schema: { type: "string" } }],
      get: { operationId: `Get${name}`, responses },
      put: { operationId: `Save${name}`, requestBody: { content }, responses },
    };
  }
  return { openapi: "3.1.0", info: { title: "Service", version: "1" }, paths, components: { schemas } };
}

/** Caches unchanged contracts, which each service's consumers need as their views. */
const originals = new LRUCache<number, Contract>({
  max: 100,
  memoMethod: (index) => contractFromDocument(documentOf(index, undefined)),
});

function nameOf(index: number): string {
  return `service-${index}`;
}

/** The service with this index. With `change`, one of its fields is renamed. */
export function serviceOf(index: number, change?: number): Candidate {
  const provides =
    change === undefined ? originals.memo(index) : contractFromDocument(documentOf(index, change));
  const producers = DISTANCES.map((distance) => index - distance).filter((other) => other >= 0);
  const uses = Object.fromEntries(
    producers.map((other) => [nameOf(other), { ...originals.memo(other), types: [] }]),
  );
  return {
    signature: { format: 1, service: nameOf(index), sidecar: true, provides, uses },
  };
}

/** Services this close to either end of the list have fewer neighbours than the others. */
export const MAX_DISTANCE = Math.max(...DISTANCES);
