import type { ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { call, json, open, read } from "../support/http.js";
import { eventually } from "../support/sidecar.js";
import { expectIdle, useScene, watch, waysThrough } from "./scene.js";

const limits = ["--max-body", "100KiB", "--max-depth", "20", "--max-buffered", "300KiB", "--max-calls", "8"];
const timeouts = ["--body-timeout", "1s", "--response-timeout", "2s"];
const scene = useScene({
  producerArgs: [...limits, ...timeouts, "--validate", "report"],
  consumerArgs: [...limits, ...timeouts],
});

const sized = (field: string, bytes: number) =>
  `{"${field}":1,"name":"${"x".repeat(bytes - field.length - 16)}"}`;
const nested = (field: string) => `{"${field}":1,"more":${"[".repeat(30)}${"]".repeat(30)}}`;
const AS_JSON = { "Content-Type": "application/json" };

describe.each(waysThrough(scene).filter(({ rewritten }) => rewritten))("through $way", ({ base, pin }) => {
  const send = (path: string, body?: string | Buffer, headers = {}) =>
    call(base() + path, { body, headers: { ...pin(), ...headers } });
  const start = (headers = {}) =>
    open(`${base()}/old/x`, { method: "POST", headers: { ...pin(), ...AS_JSON, ...headers } });
  const gzip = { "Content-Encoding": "gzip" };

  it("rewrites a body at the size limit, and names one past it", async () => {
    scene.app.handle = (_, response) => json(response, "{}");
    expect((await send("/old/x", sized("amount", 102_400))).status).toBe(200);
    expect(await send("/old/x", sized("amount", 102_401))).toMatchObject({
      status: 413,
      error: "request-too-large",
    });
    expect((await send("/old/x", sized("amount", 200_000), { "Transfer-Encoding": "chunked" })).status).toBe(
      413,
    );
    expect((await send("/old/x", gzipSync(sized("amount", 20e6)), gzip)).status).toBe(413);
    expect(scene.app.seen).toHaveLength(1);

    for (const [body, headers] of [[sized("price", 102_401)], [gzipSync(sized("price", 20e6)), gzip]]) {
      scene.app.handle = (_, response) => json(response, body, 200, headers);
      expect(await send("/old/x")).toMatchObject({ status: 502, error: "response-too-large" });
    }
    await expectIdle(scene.consumer, scene.producer);
  });

  it("names a body that is nested too deeply", async () => {
    scene.app.handle = (_, response) => json(response, nested("price"));
    expect(await send("/old/x", nested("amount"))).toMatchObject({ status: 400, error: "request-too-deep" });
    expect(await send("/old/x")).toMatchObject({ status: 502, error: "response-too-deep" });
  });

  it("puts no limit on what it need not rewrite, nor on an error", async () => {
    for (const body of [sized("amount", 2e6), nested("amount")])
      expect((await send("/plain/x", body)).body).toBe(body);
    const failure = sized("cause", 200_000);
    scene.app.handle = (_, response) => response.writeHead(500, AS_JSON).end(failure);
    expect(await send("/old/x")).toMatchObject({ status: 500, body: failure });
  });

  it("sheds calls beyond its limit, and recovers", async () => {
    const held: ServerResponse[] = [];
    scene.app.handle = (_, response) => held.push(response);
    const calls = Array.from({ length: 8 }, () => send("/plain/x"));
    await eventually(() => expect(held).toHaveLength(8));
    expect(await send("/plain/x")).toMatchObject({
      status: 503,
      error: "overloaded",
      headers: { "retry-after": "1" },
    });
    for (const response of held) json(response, "{}");
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual(Array(8).fill(200));
    await expectIdle(scene.consumer, scene.producer);
  });

  it("sheds uploads that do not fit in its buffers, and times out those that stall", async () => {
    const uploads = Array.from({ length: 5 }, () => start({ "Content-Length": 100_000 }));
    for (const { request } of uploads) request.write(Buffer.alloc(90_000, " "));
    const errors = await Promise.all(
      uploads.map(async ({ response }) => (await response).headers["keyshift-error"]),
    );
    for (const { request } of uploads) request.destroy();
    expect(errors).toContain("overloaded");
    expect(errors).toContain("request-timeout");
    expect(scene.app.seen).toEqual([]);
    await expectIdle(scene.consumer, scene.producer);
  });
});

it("times out a silent app and a stalled body, but not a quiet stream", async () => {
  scene.app.handle = async ({ url }, response) => {
    if (url.endsWith("silent")) return;
    const isStream = url.endsWith("quiet");
    response
      .writeHead(200, isStream ? { "Content-Type": "text/event-stream" } : AS_JSON)
      .write(isStream ? ": a\n" : "{");
    if (isStream) response.end(await sleep(3000, ": b\n"));
  };
  const [silent, stalled, quiet] = await Promise.all(
    ["silent", "stalled", "quiet"].map((name) => call(`${scene.base}/old/${name}`)),
  );
  expect([silent, stalled]).toMatchObject(Array(2).fill({ status: 504, error: "upstream-timeout" }));
  expect(quiet.body).toBe(": a\n: b\n");
});

describe("validation", () => {
  it("under report counts and logs a violation, and lets it pass", async () => {
    const labels = { direction: "inbound", operation: "Submit" };
    const violations = await Promise.all(
      ["request", "response"].map((message) =>
        watch(scene.producer, "keyshift_contract_violations_total", { ...labels, message }),
      ),
    );
    expect((await call(`${scene.base}/old/x`, { body: { amount: 1 } })).status).toBe(200);
    await eventually(async () => {
      expect((await call(`${scene.base}/old/x`, { body: { amount: "hunter2" } })).body).toBe(
        '{"amount":"hunter2"}',
      );
      expect(scene.producer.logs).toContainEqual(
        expect.objectContaining({ violation: "/price must be integer" }),
      );
    });
    expect(await Promise.all(violations.map((count) => count()))).toEqual(
      Array(2).fill(scene.app.seen.length - 1),
    );
    expect(JSON.stringify(scene.producer.logs)).not.toContain("hunter2");
  });

  it("under report does not hold up a stream of JSON values", async () => {
    scene.app.handle = (_, response) => response.writeHead(200, AS_JSON).write('{"n":1}\n');
    const { request, response } = open(`${scene.base}/plain/watch`);
    request.end();
    const stream = await response;
    stream.once("data", () => request.destroy());
    await expect(read(stream)).rejects.toThrow("aborted");
  });
});
