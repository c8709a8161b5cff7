// An API with links. Version 2 renames /orders to /purchases, PUT to POST, `sum` to `total`, ?after to ?cursor,
// X-Shop to X-Tenant and X-Count to X-Total. /notes never changes.
import { api, int, json, keyed, listOf, object, ref, str } from "./documents.js";

export function ordersDocument(version: number) {
  const pick = <T>(old: T, next: T) => (version === 1 ? old : next);
  const parameter = (place: string, old: string, next: string) => ({
    name: pick(old, next),
    in: place,
    schema: str,
    ...pick({}, { "x-key": old.toLowerCase() }),
  });
  const shop = parameter("header", "X-Shop", "X-Tenant");
  const id = { name: "id", in: "path", required: true, schema: str };
  const headers = pick<object>(
    { "X-Count": { schema: int } },
    { "X-Total": { schema: int, "x-key": "x-count" } },
  );
  const base = pick("/orders", "/purchases");
  const link = { type: "string", format: "uri-reference" };
  const Order = object({ ...pick<object>({ sum: int }, { total: keyed(int, "sum") }), url: link, text: str });
  const page = object({ items: listOf(ref("Order")), next: pick<object>(str, { ...str, "x-link": true }) });
  const notes = json(listOf(object({ about: link, text: str })));
  return api(
    {
      [base]: {
        get: {
          operationId: "list",
          parameters: [parameter("query", "after", "cursor"), shop],
          responses: { 200: { ...json(page), headers } },
        },
      },
      [`${base}/{id}`]: {
        parameters: [id],
        get: { operationId: "read", responses: { 200: json(ref("Order")) } },
        [pick("put", "post")]: {
          operationId: "write",
          parameters: [shop],
          requestBody: json(ref("Order")),
          responses: { 200: json(ref("Order")) },
        },
      },
      "/notes": {
        get: { operationId: "notes", responses: { 200: notes } },
        post: { operationId: "addNotes", requestBody: notes, responses: { 200: notes } },
      },
    },
    { Order },
  );
}
