// Small documents from which the rules' fixtures are built.
import { api, int, json, keyed, object, ref, str } from "../support/documents.js";

export const operation = (more, method = "get", path = "/things") => ({
  [path]: { [method]: { operationId: "op", responses: { 200: {} }, ...more } },
});
export const having = (more, method?: string) => api(operation(more, method));
export const returning = (T) => api(operation({ responses: { 200: json(ref("T")) } }), { T });
export const taking = (T, method = "post", type?: string) =>
  api(operation({ requestBody: json(ref("T"), type) }, method), { T });
export const storing = (T) =>
  api(
    {
      "/things/{id}": {
        get: { responses: { 200: json(ref("T")) } },
        put: { requestBody: json(ref("T")), responses: { 204: {} } },
      },
    },
    { T },
  );
export const query = (name: string, schema = str, more = {}) =>
  having({ parameters: [{ name, in: "query", schema, ...more }] });
export const field = (schema, required = false) => object({ id: int, a: schema }, required ? ["a"] : []);
export const bare = object({ id: int });
export const xmlToo = (T) =>
  api(
    operation({
      responses: { 200: { content: { ...json(T).content, ...json(T, "application/xml").content } } },
    }),
  );
export const renamed = object({ id: int, b: keyed(str, "a") });
