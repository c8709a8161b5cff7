// Real Django REST framework, with its stock pagination and hyperlinked relations, after a route and a field are renamed.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { scratch } from "../support/cli.js";
import { api, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";
import { call, type Sending } from "../support/http.js";
import { startRegistry } from "../support/registry.js";
import { startSidecar } from "../support/sidecar.js";

/** Debian's Django is installed for Debian's Python, which need not be the one on the path. */
async function startDjango() {
  const script = fileURLToPath(new URL("django/orders.py", import.meta.url));
  const child = spawn("/usr/bin/python3", [script, join(scratch(), "orders.db")]);
  onTestFinished(() => void child.kill());
  const failed = text(child.stderr).then((errors) => new Error(`Django exited: ${errors}`));
  const started = await Promise.race([once(child.stdout, "data"), failed]);
  if (started instanceof Error) throw started;
  return `http://127.0.0.1:${Number(started[0])}`;
}

function document(route: string, amount: object) {
  const link = { type: ["string", "null"], format: "uri" };
  const page = object({ count: int, next: link, previous: link, results: listOf(ref("Order")) });
  const responses = { 200: json(ref("Order")) };
  return api(
    {
      [route]: {
        get: {
          operationId: "list",
          parameters: [{ name: "page", in: "query", schema: int }],
          responses: { 200: json(page) },
        },
      },
      [`${route}{id}/`]: {
        parameters: [{ name: "id", in: "path", required: true, schema: str }],
        get: { operationId: "retrieve", responses },
        put: { operationId: "update", requestBody: json(ref("Order")), responses },
      },
    },
    { Order: object({ url: { ...str, "x-link": true, readOnly: true }, parent: link, ...amount }) },
  );
}

it("gives every kind of caller all pages, and takes its links back", async () => {
  const [app, { url: registry }] = await Promise.all([startDjango(), startRegistry()]);
  const provides = document("/purchases/", { total: keyed(int, "sum") });
  const producer = await startSidecar({
    signature: { keyshift: 1, service: "shop", provides },
    registry,
    app,
  });
  const consumer = await startSidecar({
    signature: {
      keyshift: 1,
      service: "buyer",
      uses: { shop: { spec: document("/orders/", { sum: int }) } },
    },
    registry,
    producers: { shop: producer.inbound },
  });
  const pin = { "Keyshift-Speaks": await consumer.label("shop") };
  const callers: [string, typeof call][] = [
    [`${consumer.outbound}/shop`, call],
    [
      "http://shop",
      (url, options) => call(`${consumer.outbound}/`, { ...options, path: url, headers: { Host: "shop" } }),
    ],
    [producer.inbound, (url, options) => call(url, { ...options, headers: pin })],
  ];

  for (const [index, [base, send]] of callers.entries()) {
    const read = async (url: string, options?: Sending) => {
      const { status, body } = await send(url, options);
      expect(status, body).toBe(200);
      return JSON.parse(body);
    };
    const pages = [await read(`${base}/orders/`)];
    while (pages.at(-1).next !== null) pages.push(await read(pages.at(-1).next));
    const orders = pages.flatMap(({ results }) => results);
    expect(orders.reduce((sum, order) => sum + order.sum, 0)).toBe(60);
    expect(pages.map(({ previous }) => previous)).toEqual([
      null,
      `${base}/orders/`,
      `${base}/orders/?page=2`,
    ]);

    // Django resolves a relation's URL against its own routes, and refuses any other.
    const child = { ...orders[5], parent: orders[index].url };
    expect(await read(child.url, { method: "PUT", body: child })).toEqual(child);
    expect(JSON.parse((await call(`${app}/purchases/6/`)).body).parent).toBe(
      `${app}/purchases/${index + 1}/`,
    );
    expect((await read(child.url, { method: "OPTIONS" })).name).toBe("Orders Instance");
    expect((await send(child.url, { method: "HEAD" })).status).toBe(200);
  }
});
