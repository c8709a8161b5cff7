import type { ServerResponse } from "node:http";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { call, json, open, read } from "../support/http.js";
import { shop } from "../support/shop.js";
import { eventually, startSidecar } from "../support/sidecar.js";
import { expectIdle, rewrittenCases, useTopology } from "./topology.js";

const limits = ["--max-body", "100KiB", "--max-depth", "20", "--max-calls", "8"];
const topology = useTopology({ producerArgs: limits, consumerArgs: limits });

const sized = (field: string, bytes: number) =>
  `{"${field}":1,"name":"${"x".repeat(bytes - field.length - 16)}"}`;
const nested = (field: string) => `{"${field}":1,"more":${"[".repeat(30)}${"]".repeat(30)}}`;
/** Small on the wire, and far past the limit once it is decompressed. */
const bomb = (field: string) => gzipSync(sized(field, 2e6));
const AS_JSON = { "Content-Type": "application/json" };

describe.each(rewrittenCases(topology))("through $through", ({ base, pin }) => {
  const send = (path: string, body?: string | Buffer, headers = {}) =>
    call(base() + path, { body, headers: { ...pin(), ...headers } });
  const gzip = { "Content-Encoding": "gzip" };

  it("rewrites a body at the size limit, and names a value past it", async () => {
    topology.app.handle = (_, response) => json(response, "{}");
    expect((await send("/old/x", sized("amount", 102_400))).status).toBe(200);
    expect(await send("/old/x", sized("amount", 102_500))).toMatchObject({
      status: 413,
      error: "request-too-large",
    });
    expect((await send("/old/x", sized("amount", 200_000), { "Transfer-Encoding": "chunked" })).status).toBe(
      413,
    );
    expect((await send("/old/x", bomb("amount"), gzip)).status).toBe(413);
    expect(topology.app.seen).toHaveLength(1);

    for (const [body, headers] of [[sized("price", 102_500)], [bomb("price"), gzip]]) {
      topology.app.handle = (_, response) => json(response, body, 200, headers);
      expect(await send("/old/x")).toMatchObject({ status: 502, error: "response-too-large" });
    }
    await expectIdle(topology.consumer, topology.producer);
  });

  it("names a body that is nested too deeply", async () => {
    topology.app.handle = (_, response) => json(response, nested("price"));
    expect(await send("/old/x", nested("amount"))).toMatchObject({ status: 400, error: "request-too-deep" });
    expect(await send("/old/x")).toMatchObject({ status: 502, error: "response-too-deep" });
  });

  it("puts no limit on what it need not rewrite, nor on an error", async () => {
    for (const body of [sized("amount", 2e6), nested("amount")])
      expect((await send("/plain/x", body)).body).toBe(body);
    const failure = sized("cause", 200_000);
    topology.app.handle = (_, response) => response.writeHead(500, AS_JSON).end(failure);
    expect(await send("/old/x")).toMatchObject({ status: 500, body: failure.replace("cause", "reason") });
  });

  it("converts a body with no type if it is JSON, and otherwise lets it pass", async () => {
    topology.app.handle = (seen, response) => response.end(seen.bytes);
    for (const body of ['{"amount":1}', '{"amount":', "x".repeat(200_000)]) {
      const { request, response } = open(`${base()}/old/x`, { method: "POST", headers: pin() });
      request.end(body);
      expect((await read(await response)).body).toBe(body);
      expect(topology.app.seen.at(-1)?.body).toBe(body.replace('{"amount":1}', '{"price":1}'));
    }
  });

  it("sheds calls beyond its limit, and recovers", async () => {
    const held: ServerResponse[] = [];
    topology.app.handle = (_, response) => held.push(response);
    const calls = Array.from({ length: 8 }, () => send("/plain/x"));
    await eventually(() => expect(held).toHaveLength(8));
    expect(await send("/plain/x")).toMatchObject({
      status: 503,
      error: "overloaded",
      headers: { "retry-after": "1" },
    });
    for (const response of held) json(response, "{}");
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual(Array(8).fill(200));
    await expectIdle(topology.consumer, topology.producer);
  });
});

it("times out a silent app and stalled bodies, but not a quiet stream", async () => {
  const args = ["--body-timeout", "500ms", "--response-timeout", "1500ms"];
  const { inbound } = await startSidecar({
    signature: shop(2),
    registry: topology.registry.url,
    app: topology.app.url,
    args,
  });
  const get = (name: string) => call(`${inbound}/old/${name}`, { headers: topology.pin });
  let stream: ServerResponse | undefined;
  topology.app.handle = ({ url }, response) => {
    if (url.endsWith("quiet")) stream = response.writeHead(200, { "Content-Type": "text/event-stream" });
    if (url.endsWith("stalled")) response.writeHead(200, { ...AS_JSON, "Content-Length": 9 });
    if (response.headersSent) response.write(" ");
  };
  const quiet = get("quiet");
  await eventually(() => expect(stream).toBeDefined());
  const upload = open(`${inbound}/old/x`, { method: "POST", headers: { ...topology.pin, ...AS_JSON } });
  upload.request.write("{");

  const [silentApp, stalledResponse, stalledUpload] = await Promise.all([
    get("silent"),
    get("stalled"),
    upload.response.then(read),
  ]);
  expect(silentApp).toMatchObject({ status: 504, error: "upstream-timeout" });
  expect(stalledResponse).toMatchObject({ status: 504, error: "upstream-timeout" });
  expect(stalledUpload).toMatchObject({ status: 408, error: "request-timeout" });
  stream?.end(": still here");
  expect((await quiet).body).toBe(" : still here");
});
