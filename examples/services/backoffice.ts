// Written once, against version 1 of Catalog and Marketing, and never changed.
import type { IncomingMessage } from "node:http";
import { HttpError, type JsonReply, serve, setting } from "./http.js";

const catalog = setting("CATALOG_URL");
const marketing = setting("MARKETING_URL");

async function call(method: string, url: string, body?: unknown): Promise<unknown> {
  const content =
    body === undefined ? {} : { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, { method, ...content });
  if (response.ok) return response.json();
  throw new HttpError(502, `${method} ${url} answered ${response.status}: ${await response.text()}`);
}

async function improve(_request: IncomingMessage, id: number): Promise<JsonReply> {
  const product = await call("GET", `${catalog}/products/${id}`);
  const promoted = await call("POST", `${marketing}/promote`, product);
  return { body: await call("PUT", `${catalog}/products/${id}`, promoted) };
}

serve([[/^POST \/improve\/(\d+)$/, improve]]);
