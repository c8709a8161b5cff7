// What every contender is asked to do: in each record, rename `price` and carry `description`.

export const SIZES = { "1 KB": 1024, "64 KB": 64 * 1024, "1 MB": 1024 * 1024 } as const;
export type Size = keyof typeof SIZES;
export type Method = "GET" | "POST";

export type Names = Record<string, string>;
export const TO_CONSUMER: Names = { price: "amount", description: "#k10" };
export const TO_PRODUCER: Names = { amount: "price", "#k10": "description" };

function record(index: number): Record<string, unknown> {
  return {
    id: 100_000 + index,
    name: `Portable drive ${index}`,
    price: 1999 + ((index * 37) % 9000),
    description: "2 TB, USB-C, with a five-year warranty",
    inStock: index % 3 > 0,
    rating: 3.5 + (index % 7) / 4,
    tags: ["storage", "usb"],
    size: { width: 80, height: 12 },
  };
}

/** Records as the producer writes them, as many as come closest to the size. */
export function producerBody(bytes: number): string {
  const count = Math.round(bytes / (JSON.stringify(record(1000)).length + 1));
  return JSON.stringify(Array.from({ length: count }, (_, index) => record(index)));
}

/** Parse, rename and stringify. Building new records is faster than deleting members from the old. */
export function rewrite(body: string, names: Names): string {
  const records = (JSON.parse(body) as Record<string, unknown>[]).map((old) => {
    const next: Record<string, unknown> = {};
    for (const name in old) next[names[name] ?? name] = old[name];
    return next;
  });
  return JSON.stringify(records);
}

export function catalogDocument(side: "consumer" | "producer"): object {
  const [text, whole] = [{ type: "string" }, { type: "integer" }];
  const own =
    side === "consumer"
      ? { amount: whole }
      : { price: { ...whole, "x-key": "amount" }, description: { ...text, "x-key": "k10" } };
  const properties = {
    id: whole,
    name: text,
    inStock: { type: "boolean" },
    rating: { type: "number" },
    tags: { type: "array", items: text },
    size: { type: "object", properties: { width: whole, height: whole } },
    ...own,
  };
  const list = {
    content: { "application/json": { schema: { type: "array", items: { type: "object", properties } } } },
  };
  const item = {
    get: { operationId: "List", responses: { 200: list } },
    post: { operationId: "Store", requestBody: list, responses: { 200: {} } },
  };
  return { openapi: "3.1.0", paths: { "/products/{size}": item } };
}
