// Stores products in the JSON file that DATA_FILE names. Each version knows only its own field names.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { HttpError, type JsonReply, readObject, selectVersion, serve, setting } from "./http.js";

interface Row {
  id: number;
  name: string;
  price: number;
  discount: number;
  description: string;
  revision: number;
}

const BLANK: Row = { id: 0, name: "", price: 0, discount: 0, description: "", revision: 0 };
const FIRST_ROWS = { 1: { ...BLANK, id: 1, name: "HDD", price: 99, description: "2TB", revision: 1 } };

const file = setting("DATA_FILE", "products.json");
/** The fields of a product, and the column of each. */
const fields = Object.entries(
  selectVersion<Record<string, keyof Row>>([
    { Id: "id", Name: "name", Amount: "price", Discount: "discount" },
    { Id: "id", Name: "name", Price: "price", Discount: "discount", Desc: "description" },
    { Id: "id", Name: "name", Price: "price", Desc: "description" },
  ]),
);

function readRows(): Record<number, Row> {
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : FIRST_ROWS;
}

function writeRows(rows: Record<number, Row>): void {
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, JSON.stringify(rows, null, 2));
  renameSync(draft, file);
}

function tagOf(row: Row): string {
  return `"${row.revision}"`;
}

function checkPreconditions({ headers }: IncomingMessage, row: Row | undefined): void {
  const names = (tags: string): boolean =>
    row !== undefined && tags.split(/\s*,\s*/).some((tag) => tag === "*" || tag === tagOf(row));
  const { "if-match": wanted, "if-none-match": unwanted } = headers;
  if ((wanted !== undefined && !names(wanted)) || (unwanted !== undefined && names(unwanted)))
    throw new HttpError(412, "The product has changed.");
}

function get(_request: IncomingMessage, id: number): JsonReply {
  const row = readRows()[id];
  if (row === undefined) throw new HttpError(404, "There is no such product.");
  return {
    body: Object.fromEntries(fields.map(([field, column]) => [field, row[column]])),
    headers: { ETag: tagOf(row) },
  };
}

async function save(request: IncomingMessage, id: number): Promise<JsonReply> {
  const product = await readObject(request);
  for (const [field, column] of fields) {
    if (typeof product[field] !== typeof BLANK[column])
      throw new HttpError(400, `${field} must be a ${typeof BLANK[column]}.`);
  }
  // Nothing is awaited from here on, so no other request comes between the check and the write.
  const rows = readRows();
  const old = rows[id];
  checkPreconditions(request, old);
  const values = Object.fromEntries(fields.map(([field, column]) => [column, product[field]]));
  const row = { ...BLANK, ...old, ...values, id, revision: (old?.revision ?? 0) + 1 };
  writeRows({ ...rows, [id]: row });
  return { body: "OK", headers: { ETag: tagOf(row) } };
}

serve([
  [/^GET \/products\/(\d+)$/, get],
  [/^PUT \/products\/(\d+)$/, save],
]);
