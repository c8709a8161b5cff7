import type { ServerResponse } from "node:http";
import { gzipSync } from "node:zlib";
import { beforeEach, describe, expect, it } from "vitest";
import { call, json, type Seen, startApp, startBalancer } from "../support/http.js";
import { buyer, shop } from "../support/shop.js";
import { startSidecar } from "../support/sidecar.js";
import { rewrittenCases, useTopology } from "./topology.js";

const signature = buyer({ unknownFields: "restore" });
const topology = useTopology({ consumerSignature: signature });

/** One record with a revision, served as a careful producer would. */
const store = {
  item: undefined as object | undefined,
  revision: 1,
  tag: (revision: number) => `"${revision}"`,
};
let beforeWrite = () => {};

function serveStore({ method, headers, body }: Seen, response: ServerResponse) {
  if (method === "GET") {
    const tag = store.tag(store.revision);
    return store.item === undefined
      ? json(response, "{}", 404)
      : json(response, store.item, 200, tag ? { ETag: tag } : {});
  }
  beforeWrite();
  const matches = [undefined, "*", `"${store.revision}"`].includes(headers["if-match"]);
  if (!matches || (headers["if-none-match"] === "*" && store.item !== undefined))
    return response.writeHead(412).end();
  Object.assign(store, { item: JSON.parse(body), revision: store.revision + 1 });
  return response.writeHead(204).end();
}

function interleaveOtherWriter(times: number) {
  let left = times;
  beforeWrite = () => {
    if (left-- > 0) Object.assign(store, { item: { price: 0, note: "newer" }, revision: store.revision + 1 });
  };
}

const methods = () => topology.app.seen.map(({ method }) => method).join(" ");

beforeEach(() => {
  Object.assign(store, {
    item: { price: 1, note: "kept" },
    revision: 1,
    tag: (revision: number) => `"${revision}"`,
  });
  beforeWrite = () => {};
  topology.app.handle = serveStore;
});

describe.each(rewrittenCases(topology))("through $through", ({ base, pin }) => {
  const save = (headers = {}, body: string | Buffer = '{"amount":2}') =>
    call(`${base()}/items/7`, { method: "PUT", body, headers: { ...pin(), ...headers } });

  it("hides unknown fields from the app, and puts them back when it writes", async () => {
    expect((await call(`${base()}/items/7`, { headers: pin() })).body).toBe('{"amount":1}');
    expect((await save({ "Content-Encoding": "gzip" }, gzipSync('{"amount":2}'))).status).toBe(204);
    expect(store.item).toEqual({ price: 2, note: "kept" });
    expect(methods()).toBe("GET GET PUT");
  });

  it("reads with the caller's credentials and without what belongs to the write", async () => {
    const credentials = { authorization: "Bearer a", cookie: "s=1", "x-tenant": "t" };
    await save({ ...credentials, "Idempotency-Key": "k", "If-Match": '"1"', "Accept-Encoding": "gzip" });
    const [read, write] = topology.app.seen;
    expect(read).toMatchObject({
      url: "/items/7",
      body: "",
      headers: { ...credentials, "accept-encoding": "identity" },
    });
    expect(read.rawHeaders.join()).not.toMatch(/idempotency|if-match|content-/i);
    expect(write.headers).toMatchObject({ ...credentials, "idempotency-key": "k", "if-match": '"1"' });
  });

  it.each([{}, { "If-Match": "*" }])(
    "reads and writes again when another writer comes between (%o)",
    async (headers) => {
      interleaveOtherWriter(2);
      expect((await save(headers)).status).toBe(204);
      expect(store.item).toEqual({ price: 2, note: "newer" });
      expect(methods()).toBe("GET PUT GET PUT GET PUT");
    },
  );

  it("gives up after five rounds, having written nothing", async () => {
    interleaveOtherWriter(99);
    expect(await save()).toMatchObject({ status: 409, error: "restore-conflict" });
    expect(topology.app.seen).toHaveLength(10);
    expect(store.item).toEqual({ price: 0, note: "newer" });
  });

  it("leaves the caller's own If-Match to fail", async () => {
    expect(await save({ "If-Match": '"0"' })).toMatchObject({ status: 412, error: undefined });
    interleaveOtherWriter(1);
    expect(await save({ "If-Match": '"1"' })).toMatchObject({ status: 412, error: undefined });
    expect(methods()).toBe("GET PUT GET PUT");
  });

  it.each(["", 'W/"1"'])("writes unconditionally where the ETag is %j", async (tag) => {
    store.tag = () => tag;
    expect((await save()).status).toBe(204);
    expect(topology.app.seen[1].headers["if-match"]).toBeUndefined();
    expect(store.item).toEqual({ price: 2, note: "kept" });
  });

  it("takes a 404 for a creation, unless someone else creates first", async () => {
    store.item = undefined;
    expect((await save()).status).toBe(204);
    expect(store.item).toEqual({ price: 2 });
    store.item = undefined;
    interleaveOtherWriter(1);
    expect((await save()).status).toBe(204);
    expect(store.item).toEqual({ price: 2, note: "newer" });
  });

  it.each([
    [500, "{}", 502],
    [403, "{}", 502],
    [302, "{}", 502],
    [401, "{}", 401],
    [200, '{"note":', 502],
    [200, "", 502],
  ])("writes nothing when the read gives %i %j", async (readStatus, body, status) => {
    topology.app.handle = (_, response) => json(response, body, readStatus, { "WWW-Authenticate": "Bearer" });
    const answer = await save();
    expect(answer).toMatchObject({ status, error: "restore-read-failed" });
    expect(answer.headers["www-authenticate"]).toBe(status === 401 ? "Bearer" : undefined);
    expect(methods()).toBe("GET");
  });

  it("reads with the operation that x-read-with names, and pairs elements by x-identity", async () => {
    store.item = {
      id: "a/b",
      items: [
        { name: "x", note: "of x" },
        { name: "y", note: "of y" },
      ],
    };
    const saveOrder = (body: object) => call(`${base()}/orders`, { method: "PUT", body, headers: pin() });
    await saveOrder({ id: "a/b", items: [{ name: "y", amount: 2 }, { name: "z" }] });
    expect(store.item).toEqual({ id: "a/b", items: [{ name: "y", price: 2, note: "of y" }, { name: "z" }] });
    await saveOrder({ items: [] });
    expect(topology.app.seen.map(({ method, url }) => `${method} ${url}`)).toEqual([
      "GET /orders/a%2Fb",
      "PUT /orders",
      "PUT /orders",
    ]);
  });

  it("does not read for a request that it refuses, nor for one that replaces nothing", async () => {
    expect((await save({}, '{"amount":')).error).toBe("request-malformed");
    await call(`${base()}/plain/x`, { body: {}, headers: pin() });
    expect(methods()).toBe("POST");
  });
});

it("writes once, and loses nothing, when the read and the write meet different versions", async () => {
  const later = await startApp((seen, response) => {
    if (seen.method === "GET")
      return json(response, JSON.stringify(store.item).replace("price", "cost"), 200, {
        ETag: `"${store.revision}"`,
      });
    return serveStore({ ...seen, body: seen.body.replace("cost", "price") }, response);
  });
  const registry = topology.registry.url;
  const newer = await startSidecar({ signature: shop(3), registry, app: later.url });
  const balancer = await startBalancer([newer.inbound, topology.producer.inbound]);
  const consumer = await startSidecar({ signature, registry, producers: { shop: balancer.url } });
  for (let amount = 2; amount < 8; amount += 1) {
    expect(
      (await call(`${consumer.outbound}/shop/items/7`, { method: "PUT", body: { amount } })).status,
    ).toBe(204);
    expect(store).toMatchObject({ item: { price: amount, note: "kept" }, revision: amount });
  }
  expect(await consumer.metric("keyshift_producer_mixed")).toBe(1);
  expect(
    await newer.metric("keyshift_restores_total", { direction: "inbound", outcome: "merged" }),
  ).toBeGreaterThan(0);
});
