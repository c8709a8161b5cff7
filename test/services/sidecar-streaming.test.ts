import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, constants, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { expectIdle, rewrittenCases, useTopology, watchMetric } from "../sidecar/topology.js";
import { api, json as content, int, keyed, listOf, object } from "../support/documents.js";
import { call, json, open, read } from "../support/http.js";
import { buyer, shop } from "../support/shop.js";
import { eventually, startSidecar } from "../support/sidecar.js";

const limits = ["--max-body", "2MiB", "--max-buffered", "2MiB", "--body-timeout", "2s"];
const topology = useTopology({ producerArgs: limits, consumerArgs: limits });

const AS_JSON = { "Content-Type": "application/json" };
/** About a kilobyte for each element. */
const elements = (field: string, count: number, more = "") =>
  Array.from(
    { length: count },
    (_, index) => `{"${field}":${index},"name":"${"é".repeat(490)}"${more}}`,
  ).join();
const order = (field: string, count = 3000, more = "") =>
  `{"id":"a","items":[${elements(field, count, more)}],"z":1}`;
/** A failure must not print megabytes. */
const expectText = (actual: string, expected: string) =>
  expect(actual === expected, `${actual.length} characters: ${actual.slice(0, 200)}`).toBe(true);
const brotli = (text) => brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
const CODINGS = [
  ["identity", (text) => Buffer.from(text)],
  ["gzip", gzipSync],
  ["deflate", deflateSync],
  ["br", brotli],
  ["gzip, br", (text) => brotli(gzipSync(text))],
];

/** Writes a list without end, as fast as it is read. */
function pour(response: ServerResponse) {
  const batch = `${elements("price", 60)},`;
  const more = () => {
    while (!response.destroyed && response.write(batch));
  };
  response.writeHead(200, AS_JSON).on("drain", more).write('{"items":[');
  more();
}

describe.each(rewrittenCases(topology))("through $through", ({ base, pin, converter }) => {
  const get = (path = "/orders/1") => open(base() + path, { headers: pin() });
  const fetchOrder = () => call(`${base()}/orders/1`, { headers: pin() });
  const put = (body, headers = {}) =>
    call(`${base()}/orders`, { method: "PUT", body, headers: { ...pin(), ...headers } });
  const upload = (headers = {}, path = "/orders", method = "PUT") =>
    open(base() + path, { method, headers: { ...pin(), ...AS_JSON, ...headers } });
  const start = async (path?: string) => {
    const { request, response } = get(path);
    request.end();
    return response;
  };
  const idle = () => expectIdle(topology.consumer, topology.producer);

  it.each(CODINGS)("converts lists over the limit in both directions, in %s", async (coding, compress) => {
    const headers = coding === "identity" ? {} : { "Content-Encoding": coding };
    topology.app.handle = ({ method }, response) =>
      method === "GET" ? json(response, compress(order("price")), 200, headers) : json(response, "{}");
    const answer = await fetchOrder();
    expectText(answer.body, order("amount"));
    expect(answer.headers["content-encoding"]).toBeUndefined();
    expect((await put(compress(order("amount")), headers)).status).toBe(200);
    expectText(topology.app.seen.at(-1).body, order("price"));
    await idle();
  });

  it.each(CODINGS.slice(0, 2))(
    "converts and counts a large list under a wrong label, in %s",
    async (coding, compress) => {
      const drift = await watchMetric(converter(), "keyshift_drift_total", { kind: "content-type" });
      const headers = { "Content-Type": "text/plain", "Content-Encoding": coding };
      topology.app.handle = (_, response) => json(response, compress(order("price")), 200, headers);
      expectText((await fetchOrder()).body, order("amount"));
      expect(await drift()).toBe(1);
    },
  );

  it("keeps the length of a small body and of an upload under the limit, and a small body's clean error", async () => {
    topology.app.handle = (_, response) => json(response, order("price", 500));
    const { headers, bytes } = await fetchOrder();
    expect(headers["content-length"]).toBe(String(bytes.length));
    await put(order("amount", 1500));
    expect(topology.app.seen[1].headers["content-length"]).toBe(
      String(Buffer.byteLength(order("price", 1500))),
    );
    topology.app.handle = (_, response) => json(response, order("price", 500).slice(0, -1));
    expect(await fetchOrder()).toMatchObject({ status: 502, error: "response-malformed" });
  });

  it.each([
    ["application/json", "", ['{"price":1}\n', '{"price":2}\n']],
    ["text/plain", "", ['{"price":1}\n', '{"price":2}\n']],
    ["application/json-seq", "", ['\x1e{"price":1}\n', '\x1e {\n  "price":2\n }\n']],
    ["application/json", "/orders/1", ['{"items":[{"price":1},\n', '{"price":2}', "]}"]],
  ])("passes flushed headers on, and then each piece of %s as it comes", async (type, path, pieces) => {
    let producing: ServerResponse;
    topology.app.handle = (_, response) => {
      producing = response.writeHead(200, { "Content-Type": type });
      response.flushHeaders();
    };
    const answer = await start(path || "/old/x");
    let received = "";
    answer.on("data", (chunk) => {
      received += chunk;
    });
    for (const piece of pieces) {
      received = "";
      producing.write(piece);
      await eventually(() => expect(received).toBe(piece.replace("price", "amount")));
    }
    producing.end();
    await once(answer, "end");
  });

  it("gives the app each value of an upload as it comes", async () => {
    let received = "";
    topology.app.stream = (request, response) =>
      request
        .on("data", (chunk) => {
          received += chunk;
        })
        .on("end", () => json(response, "{}"));
    const { request, response } = upload({}, "/old/x", "POST");
    request.write('{"amount":1}\n');
    await eventually(() => expect(received).toBe('{"price":1}\n'));
    request.end('{"amount":2}\n');
    expect((await read(await response)).status).toBe(200);
    expect(received).toBe('{"price":1}\n{"price":2}\n');
  });

  it.each([
    ["response-malformed", `${elements("price", 1)},oops]}`],
    ["response-malformed", `${elements("price", 1)}]`],
    ["response-too-large", `{"name":"${"x".repeat(3e6)}"}]}`],
  ])("cuts a response for a late %s, also to an HTTP/1.0 caller", async (code, ending) => {
    const errors = await watchMetric(converter(), "keyshift_errors_total", { code });
    let finish: () => void;
    topology.app.handle = (_, response) => {
      response.writeHead(200, AS_JSON).write(`{"items":[${elements("price", 2)},`);
      finish = () => response.end(ending);
    };
    const answer = await start();
    finish();
    await expect(buffer(answer)).rejects.toThrow("aborted");

    const { port, pathname } = new URL(`${base()}/orders/1`);
    const socket = connect(Number(port), "127.0.0.1");
    const pinned = Object.entries(pin()).map(([name, value]) => `${name}: ${value}\r\n`);
    socket.write(`GET ${pathname} HTTP/1.0\r\n${pinned}\r\n`);
    await once(socket, "data");
    await sleep(50);
    finish();
    await expect(once(socket.resume(), "end")).rejects.toThrow("ECONNRESET");
    expect(await errors()).toBe(2);
    await idle();
  });

  it.each([
    ["request-malformed", "oops"],
    ["stale-pin", '{"price":1}'],
  ])("names a late %s in an upload, which the app never sees complete", async (error, last) => {
    const ended = new Promise((resolve) => {
      topology.app.stream = (request) => request.on("close", () => resolve(request.complete)).resume();
    });
    expect(await put(`{"items":[${elements("amount", 3000)},${last}]}`)).toMatchObject({
      status: 400,
      error,
    });
    expect(await ended).toBe(false);
    await idle();
  });

  it("holds little for callers that stop reading, serves others meanwhile, and cuts them off", async () => {
    const stalled = await watchMetric(converter(), "keyshift_errors_total", { code: "caller-stalled" });
    topology.app.handle = ({ url }, response) =>
      url === "/orders/1" ? pour(response) : json(response, '{"price":1}');
    const answers = await Promise.all(Array.from({ length: 3 }, () => start()));
    for (const answer of answers) answer.on("error", () => {});
    await eventually(async () => {
      expect((await call(`${base()}/old/x`, { headers: pin() })).body).toBe('{"amount":1}');
      expect(await converter().metric("keyshift_buffered_bytes")).toBeLessThan(5e6);
      expect(await stalled()).toBe(3);
    });
    await idle();
  });

  it("times out a pause inside a value, but not one between values", async () => {
    const responses: ServerResponse[] = [];
    topology.app.handle = ({ url }, response) => {
      responses.push(response);
      response.writeHead(200, AS_JSON).write(url.endsWith("quiet") ? '{"price":1}\n' : '{"price":');
    };
    const quiet = await start("/old/quiet");
    await expect(start("/old/x").then(buffer)).rejects.toThrow("aborted");
    responses[0].end('{"price":2}\n');
    expect((await read(quiet)).body).toBe('{"amount":1}\n{"amount":2}\n');
  });

  it("serves small and untouched calls while uploads fill its buffers, and then serves the uploads", async () => {
    topology.app.handle = (_, response) => json(response, '{"price":1}');
    const body = Buffer.from(`{"amount":1,"name":"${"x".repeat(1.9e6)}"}`);
    const uploads = Array.from({ length: 4 }, () =>
      upload({ "Content-Length": body.length }, "/old/x", "POST"),
    );
    for (const { request } of uploads) request.write(body.subarray(0, -2));
    await eventually(async () =>
      expect(await topology.producer.metric("keyshift_buffered_bytes")).toBeGreaterThan(2 ** 21),
    );
    const small = await call(`${base()}/old/x`, { body: { amount: 1 }, headers: pin() });
    expect(small.body).toBe('{"amount":1}');
    expect((await call(`${base()}/plain/x`, { body, headers: pin() })).status).toBe(200);
    for (const { request } of uploads) request.end(body.subarray(-2));
    for (const { response } of uploads) expect((await read(await response)).status).toBe(200);
    await idle();
  });

  it("refuses a response that finds no room in time, and invites no retry of a POST", async () => {
    const held: ServerResponse[] = [];
    topology.app.handle = (_, response) => {
      held.push(response.writeHead(200, AS_JSON));
      response.write(`{"name":"${"x".repeat(1.7e6)}`);
      const trickle = setInterval(() => response.write("x"), 100);
      response.on("close", () => clearInterval(trickle));
    };
    const dropped = await watchMetric(converter(), "keyshift_errors_total", { code: "response-dropped" });
    const calls = Array.from({ length: 4 }, () =>
      call(`${base()}/old/x`, { body: "{}", headers: pin() }).catch(() => {}),
    );
    await eventually(async () => expect(await dropped()).toBeGreaterThan(0));
    for (const response of held) response.destroy();
    await Promise.all(calls);
    await idle();
  });
});

it("gives apps that strip no carried member in a large or endless body, and fails no call for it", async () => {
  const strips = { unknownFields: "strip" };
  const common = { registry: topology.registry.url, args: limits };
  const producer = await startSidecar({
    ...common,
    signature: shop(1, {}, { ...strips, service: "strict" }),
    app: topology.app.url,
  });
  const consumer = await startSidecar({
    ...common,
    signature: { ...buyer(strips), service: "picky", uses: { strict: buyer().uses.shop } },
    producers: { strict: producer.inbound },
  });
  const url = `${consumer.outbound}/strict/orders/1`;
  const [clean, carrying] = [order("amount"), order("amount", 3000, ',"#n1":"a"')];
  const odd = [`{"name":"${"x".repeat(3e6)}"}`, `${clean} and no JSON`];
  for (const [sent, expected] of [[carrying, clean], ...[clean, ...odd].map((text) => [text, text])]) {
    topology.app.handle = ({ method }, response) => json(response, method === "GET" ? sent : "{}");
    expectText((await call(url)).body, expected);
    expect((await call(`${producer.inbound}/orders`, { method: "PUT", body: sent })).status).toBe(200);
    const { body, headers } = topology.app.seen.at(-1);
    expectText(body.trimEnd(), expected);
    expect(headers["content-length"]).toBe(String(Buffer.byteLength(sent)));
  }

  topology.app.handle = (_, response) => response.writeHead(200, AS_JSON).write('{"id":"a","#k":1}\n');
  const watch = open(url);
  watch.request.end();
  expect(`${await once(await watch.response, "data")}`).toBe('{"id":"a"}\n');
  watch.request.destroy();
});

it.each([
  ["report", 200, undefined],
  ["enforce", 502, "response-too-large"],
])("under --validate %s, answers a list over the limit with %i", async (mode, status, error) => {
  const { outbound } = await startSidecar({
    signature: buyer(),
    registry: topology.registry.url,
    producers: { shop: topology.producer.inbound },
    args: [...limits, "--validate", mode],
  });
  topology.app.handle = (_, response) => json(response, order("price"));
  const answer = await call(`${outbound}/shop/orders/1`);
  expect(answer.status).toEqual(status);
  expect(answer.error).toEqual(error);
  if (status === 200) expectText(answer.body, order("amount"));
});

it("converts a list over the limit that has moved, at the pace of a slow reader", async () => {
  const list = (field: string) => keyed(listOf(object({ [field]: keyed(int, "amount") })), "list");
  const document = (schema) =>
    api({ "/all": { get: { responses: { 200: { description: "", ...content(schema) } } } } });
  const registry = topology.registry.url;
  const provides = document(object({ items: list("price") }));
  const producer = await startSidecar({
    signature: { keyshift: 1, service: "mover", provides },
    registry,
    app: topology.app.url,
  });
  const uses = { mover: { spec: document(object({ data: object({ items: list("amount") }) })) } };
  const producers = { mover: producer.inbound };
  const { outbound } = await startSidecar({
    signature: { keyshift: 1, service: "follower", uses },
    registry,
    producers,
    args: limits,
  });
  const items = `[${elements("price", 12_000)}]`;
  topology.app.handle = (_, response) => json(response, `{"items":${items},"z":1}`);
  const { request, response } = open(`${outbound}/mover/all`);
  request.end();
  const answer = await response;
  await sleep(300);
  expectText((await read(answer)).body, `{"data":{"items":${items.replaceAll("price", "amount")}},"z":1}`);
});
