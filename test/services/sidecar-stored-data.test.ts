// What only real sidecars can show of the promise about stored data: replicas, drift, and equal labels.
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { record, withDefault } from "../stored-data/documents.js";
import { int, keyed, object, str } from "../support/documents.js";
import { call, json, startApp, startBalancer } from "../support/http.js";
import { startRegistry } from "../support/registry.js";
import { eventually, startSidecar } from "../support/sidecar.js";

const provider = (provides, more = {}) => ({ keyshift: 1, service: "shop", provides, ...more });
const consumer = (spec, more = {}, usage = {}) => ({
  keyshift: 1,
  service: "buyer",
  uses: { shop: { spec, ...usage } },
  ...more,
});

async function startPair(signatures, handle, args: string[] = []) {
  const registry = (await startRegistry()).url;
  const app = await startApp(handle);
  const producer = await startSidecar({ signature: signatures.producer, registry, app: app.url });
  const caller = await startSidecar({
    signature: signatures.consumer,
    registry,
    producers: { shop: producer.inbound },
    args,
  });
  return { app, producer, caller, url: `${caller.outbound}/shop/t/1` };
}

/** A replica that keeps these columns of a shared row. */
const serving =
  (row: object, columns: string[]) =>
  ({ method, body }, response) => {
    const own = (source: object) => Object.fromEntries(columns.map((name) => [name, source[name]]));
    if (method === "PUT") Object.assign(row, own(JSON.parse(body)));
    json(response, own(row));
  };

test.each([
  { policy: "carry", isMixed: false },
  { policy: "restore", isMixed: true },
])("a placeholder read from a new replica is not stored by an old one: %j", async ({ policy, isMixed }) => {
  const row = { name: "a", price: 5 };
  const [old, next] = [object({ name: str, price: int }, ["price"]), object({ name: str })].map((T) =>
    record(T),
  );
  const registry = (await startRegistry()).url;
  const startReplica = async (document, columns: string[]) =>
    (
      await startSidecar({
        signature: provider(document),
        registry,
        app: (await startApp(serving(row, columns))).url,
      })
    ).inbound;
  const oldReplica = await startReplica(old, ["name", "price"]);
  const backends = [oldReplica];
  const signature = consumer(old, { unknownFields: policy }, { fields: { T: ["name"] } });
  const caller = await startSidecar({
    signature,
    registry,
    producers: { shop: (await startBalancer(backends)).url },
  });
  const newReplica = await startReplica(next, ["name"]);
  const url = `${caller.outbound}/shop/t/1`;

  if (isMixed) {
    // Only the new replica's sidecar ever plans for the new version, and has to say what it filled in.
    backends.push(newReplica);
    await eventually(async () => {
      await call(url);
      expect(caller.logs.map(({ msg }) => msg)).toContain("fleet is mixed");
    });
  }
  backends.splice(0, 2, newReplica);
  const read = await call(url);
  expect(read.body).toBe('{"name":"a","price":0}');
  expect(read.headers).not.toHaveProperty("keyshift-placeholders");
  backends[0] = oldReplica;
  expect((await call(url, { method: "PUT", body: '{"name":"b","price":0}' })).status).toBe(200);
  expect(row).toEqual({ name: "b", price: 5 });
});

test("a default that is filled in gives way to the stored value, whatever the body is labelled", async () => {
  const row = { name: "a", plan: "gold" };
  const next = record(object({ name: str, plan: withDefault(str, "free") }, ["plan"]));
  const { url } = await startPair(
    { producer: provider(next), consumer: consumer(record(object({ name: str }))) },
    serving(row, ["name", "plan"]),
  );
  await call(url, { method: "PUT", body: '{"name":"b"}', headers: { "Content-Type": "text/plain" } });
  expect(row).toEqual({ name: "b", plan: "gold" });
  const headers = { "Content-Type": "text/plain", "Content-Encoding": "gzip" };
  await call(url, { method: "PUT", body: gzipSync('{"name":"c"}'), headers });
  expect(row).toEqual({ name: "c", plan: "gold" });
});

test("drift is converted or refused, and is counted and logged", async () => {
  const [old, next] = [object({ sum: int }), object({ total: keyed(int, "sum") })].map((T) => record(T));
  const { app, caller, url } = await startPair({
    producer: provider(next),
    consumer: consumer(old),
  }, () => {}, ["--max-body", "1KiB"]);
  const answer = (status: number, type: string, body: string) => {
    app.handle = (_, response) => response.writeHead(status, { "Content-Type": type }).end(body);
    return call(url);
  };
  expect(await answer(200, "text/plain", '{"total":5}')).toMatchObject({ body: '{"sum":5}' });
  expect(await answer(201, "application/json", '{"total":5}')).toMatchObject({
    status: 201,
    body: '{"sum":5}',
  });
  expect(await answer(200, "application/json", '{"sum":5}')).toMatchObject({ body: '{"#sum":5}' });
  // Beyond the limit, text passes, and JSON fails as it would under its own label.
  expect(await answer(200, "text/plain", "x".repeat(5000))).toMatchObject({
    status: 200,
    body: "x".repeat(5000),
  });
  const large = await answer(200, "text/plain", JSON.stringify({ total: 5, pad: "x".repeat(5000) }));
  expect(large.headers["keyshift-error"]).toBe("response-too-large");

  app.reset();
  const stale = await call(url, { method: "PUT", body: '{"total":7}' });
  expect(JSON.parse(stale.body)).toMatchObject({
    status: 400,
    code: "stale-pin",
    detail: expect.stringContaining('"total"'),
  });
  expect(app.seen).toEqual([]);

  for (const kind of ["content-type", "status", "undeclared-name", "stale-pin"]) {
    expect(await caller.metric("keyshift_drift_total", { kind }), kind).toBe(1);
    await eventually(() =>
      expect(caller.logs).toContainEqual(
        expect.objectContaining({ kind, operation: expect.stringContaining("/t/{id}") }),
      ),
    );
  }
});

test("apps that strip get no carried member, also when the labels are equal or the caller has no sidecar", async () => {
  const document = record(object({ name: str }));
  const strips = { unknownFields: "strip" };
  const carrying = '{"name":"a","#k":1}';
  const { app, producer, caller, url } = await startPair(
    { producer: provider(document, strips), consumer: consumer(document, strips) },
    (_, response) => json(response, carrying),
  );
  expect(await caller.label("shop")).toBe(await producer.label());
  expect((await call(url)).body).toBe('{"name":"a"}');
  await call(`${producer.inbound}/t/1`, { method: "PUT", body: carrying });
  expect(app.seen.at(-1).body).toBe('{"name":"a"}');
});
