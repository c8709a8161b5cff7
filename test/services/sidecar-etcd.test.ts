import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { expect, it, onTestFinished } from "vitest";
import { scratch } from "../support/cli.js";
import { api, json, keyed, listOf, object, str } from "../support/documents.js";
import { call, freePort, open } from "../support/http.js";
import { startRegistry } from "../support/registry.js";
import { eventually, startSidecar } from "../support/sidecar.js";

/** A part of etcd's JSON gateway. The view has other names for it: `name` for `key`, `entry` for `kv`, and so on. */
function gateway(isView: boolean) {
  const field = (own: string, viewed: string, schema) => ({ [isView ? viewed : own]: keyed(schema, viewed) });
  const pair = object({ ...field("key", "name", str), ...field("value", "data", str) });
  const post = (operationId: string, request, response) => ({
    post: {
      operationId,
      requestBody: json(request),
      responses: { 200: { description: "", ...json(response) } },
    },
  });
  const result = object(field("events", "changes", listOf(object(field("kv", "entry", pair)))));
  const watch = object(field("create_request", "start", object(field("key", "name", str))));
  return api({
    "/v3/kv/put": post("Put", pair, object({})),
    [isView ? "/changes" : "/v3/watch"]: post("Watch", watch, object({ result })),
  });
}

async function startEtcd() {
  const [client, peer] = [await freePort(), await freePort()].map((port) => `http://127.0.0.1:${port}`);
  const flags = {
    "data-dir": scratch({}),
    "listen-client-urls": client,
    "advertise-client-urls": client,
    "listen-peer-urls": peer,
    "initial-advertise-peer-urls": peer,
    "initial-cluster": `default=${peer}`,
  };
  const argv = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const etcd = spawn("etcd", argv, { stdio: "ignore" });
  await once(etcd, "spawn");
  const closed = once(etcd, "close");
  onTestFinished(async () => {
    etcd.kill("SIGKILL");
    await closed;
  });
  await eventually(async () => expect((await call(`${client}/health`)).body).toContain("true"));
  return client;
}

it("follows a watch on real etcd through a renamed view, event by event", async () => {
  const [app, { url: registry }] = await Promise.all([startEtcd(), startRegistry()]);
  const producer = await startSidecar({
    signature: { keyshift: 1, service: "etcd", provides: gateway(false) },
    registry,
    app,
  });
  const consumer = await startSidecar({
    signature: { keyshift: 1, service: "watcher", uses: { etcd: { spec: gateway(true) } } },
    registry,
    producers: { etcd: producer.inbound },
  });
  const ways = [
    [`${consumer.outbound}/etcd`, {}],
    [producer.inbound, { "Keyshift-Speaks": await consumer.label("etcd") }],
  ];
  for (const [base, pin] of ways) {
    const name = btoa(`key of ${base}`);
    const watch = open(`${base}/changes`, {
      method: "POST",
      headers: { ...pin, "Content-Type": "application/json" },
    });
    watch.request.end(JSON.stringify({ start: { name } }));
    const lines = createInterface({ input: await watch.response })
      .on("error", () => {})
      [Symbol.asyncIterator]();
    const next = async () => JSON.parse((await lines.next()).value).result;
    expect(await next()).toMatchObject({ created: true });
    for (const data of ["one", "x".repeat(300_000), "three"].map(btoa)) {
      expect((await call(`${base}/v3/kv/put`, { body: { name, data }, headers: pin })).status).toBe(200);
      expect((await next()).changes).toEqual([{ entry: expect.objectContaining({ name, data }) }]);
    }
    watch.request.destroy();
  }
});
