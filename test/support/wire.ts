// Documents with one operation, for tests of what a change to it does on the wire.
import { contractFromDocument } from "../../src/contract/load.js";
import { isAtLeast } from "../../src/plan/level.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { api, json } from "./documents.js";

export const operation = (more, schemas = {}, root = {}) =>
  api({ "/t/{id}": { post: { responses: { 204: {} }, ...more } } }, schemas, root);
export const sending = (content, schemas = {}, root = {}) =>
  operation({ requestBody: { content } }, schemas, root);
export const answering = (content, schemas = {}, root = {}) =>
  operation({ responses: { 200: { content } } }, schemas, root);
export const takes = (schema, schemas = {}, root = {}) => sending(json(schema).content, schemas, root);
export const gives = (schema, schemas = {}, root = {}) => answering(json(schema).content, schemas, root);
export const withParameter = (parameter, root = {}) => operation({ parameters: [parameter] }, {}, root);
export const swagger = (more) => ({
  swagger: "2.0",
  paths: { "/t/{id}": { post: { responses: { 204: {} }, ...more } } },
});
export const V32 = { openapi: "3.2.0" };

/** The verdict, and from `risky` on the rules behind it: `risky: media-type-removed`. */
export function outcome(old, next) {
  const { verdict, findings } = resolveContracts(contractFromDocument(old), contractFromDocument(next));
  const rules = findings.filter(({ level }) => level === verdict).map(({ rule }) => rule);
  return isAtLeast(verdict, "risky") ? `${verdict}: ${[...new Set(rules)].sort().join(", ")}` : verdict;
}
