/**
 * A small API in several versions, for tests of the sidecar. From version 2 on, `amount` is `price`,
 * items have a `note`, and `/old/{name}?q=` is `/new/{name}?query=`. `/plain/{name}` never changes.
 */
import { type Handler, json } from "./http.js";

const text = { type: "string" };
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const content = (schema: object, type = "application/json") => ({ content: { [type]: { schema } } });
const answer = (schema: object, type?: string) => ({ description: "", ...content(schema, type) });
const inPath = (name: string) => [{ name, in: "path", required: true, schema: text }];

export interface ShopOptions {
  /** Operations to leave out. */
  without?: string[];
  /** Optional fields to add to items, which change the label. */
  extra?: Record<string, object>;
}

export function shopDocument(version: number, { without = [], extra = {} }: ShopOptions = {}) {
  const renamed = (old: string, now: string, schema: object = text) => ({
    [version === 1 ? old : now]: { ...schema, "x-key": old },
  });
  const failure = (old: string, now: string) => {
    const schema = { type: "object", properties: renamed(old, now) };
    return {
      description: "",
      content: { "application/json": { schema }, "application/problem+json": { schema } },
    };
  };
  const operation = (operationId: string, rest: object) =>
    without.includes(operationId) ? undefined : { operationId, "x-key": operationId, ...rest };
  const item = { 200: answer(ref("Item")) };
  const free = { requestBody: content({}), responses: { 200: answer({}) } };
  const q = [{ name: version === 1 ? "q" : "query", "x-key": "q", in: "query", schema: text }];
  const failures = {
    404: failure("missing", "absent"),
    "4XX": failure("fault", "blame"),
    default: failure("reason", "cause"),
  };
  const lines = "application/x-ndjson";
  return {
    openapi: "3.1.0",
    info: { title: "Shop", version: String(version) },
    paths: {
      [version === 1 ? "/old/{name}" : "/new/{name}"]: {
        parameters: inPath("name"),
        get: operation("Fetch", { parameters: q, responses: { ...item, ...failures } }),
        post: operation("Submit", {
          parameters: q,
          requestBody: content(ref("Item")),
          responses: { ...item, ...failures },
        }),
      },
      "/plain/{name}": {
        parameters: inPath("name"),
        get: operation("FetchPlain", { responses: free.responses }),
        post: operation("SubmitPlain", free),
      },
      "/items": {
        get: operation("List", { responses: { 200: answer({ type: "array", items: ref("Item") }) } }),
      },
      "/items/{id}": {
        parameters: inPath("id"),
        get: operation("Get", { responses: item }),
        put: operation("Save", {
          requestBody: content(ref("Item")),
          responses: { 204: { description: "" } },
        }),
      },
      "/orders": {
        put: operation("SaveOrder", {
          "x-read-with": "GetOrder",
          requestBody: content(ref("Order")),
          responses: free.responses,
        }),
      },
      "/orders/{id}": {
        parameters: inPath("id"),
        get: operation("GetOrder", { responses: { 200: answer(ref("Order")) } }),
      },
      "/lines": {
        post: operation("Lines", {
          requestBody: content(ref("Item"), lines),
          responses: { 200: answer(ref("Item"), lines) },
        }),
      },
      "/events": {
        get: operation("Events", { responses: { 200: answer(ref("Item"), "text/event-stream") } }),
      },
      "/search": {
        post: operation("Search", {
          parameters:
            version === 1
              ? [{ name: "limit", "x-key": "limit", in: "query", schema: { type: "integer" } }]
              : [],
          requestBody: content({
            type: "object",
            properties: {
              term: text,
              ...(version === 1 ? {} : { limit: { "x-key": "limit", type: "integer" } }),
            },
          }),
          responses: free.responses,
        }),
      },
    },
    components: {
      schemas: {
        Order: {
          type: "object",
          properties: { id: text, items: { type: "array", "x-identity": "name", items: ref("Item") } },
        },
        Item: {
          type: "object",
          properties: {
            name: text,
            ...renamed("amount", version === 3 ? "cost" : "price", { type: "integer" }),
            ...(version === 1 ? {} : { note: { ...text, "x-key": "n1" } }),
            ...extra,
          },
        },
      },
    },
  };
}

export const shop = (version: number, options?: ShopOptions, rest = {}) => ({
  keyshift: 1,
  service: "shop",
  provides: shopDocument(version, options),
  ...rest,
});

/** A consumer that was built against version 1. */
export const buyer = (rest = {}, options?: ShopOptions) => ({
  keyshift: 1,
  service: "buyer",
  uses: { shop: { spec: shopDocument(1, options) } },
  ...rest,
});

/** An app of one version. It echoes a body that is in its own terms, and refuses any other. */
export function shopApp(version: number): Handler {
  const field = ["amount", "price", "cost"][version - 1] as string;
  return ({ url, body }, response) => {
    if (url.startsWith(version === 1 ? "/new" : "/old")) json(response, { wrong: "route" }, 500);
    else if (body === "") json(response, { [field]: 5 });
    else if (url.startsWith("/plain") || body.includes(`"${field}":`)) json(response, body);
    else json(response, { wrong: "field" }, 500);
  };
}
