// Makes a product more appealing, and hands back whatever else it was given.
import type { IncomingMessage } from "node:http";
import { HttpError, type JsonReply, readObject, selectVersion, serve } from "./http.js";

const SALE = " (Sale)";

const { route, changes } = selectVersion([
  { route: /^POST \/promote$/, changes: { Discount: 10 } },
  { route: /^POST \/enhance$/, changes: { Discount: 10 } },
  { route: /^POST \/enhance$/, changes: {} },
]);

async function promote(request: IncomingMessage): Promise<JsonReply> {
  const product = await readObject(request);
  const { Name } = product;
  if (typeof Name !== "string") throw new HttpError(400, "Name must be a string.");
  return { body: { ...product, Name: Name.endsWith(SALE) ? Name : Name + SALE, ...changes } };
}

serve([[route, promote]]);
