import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { createGzip } from "node:zlib";
import { describe, expect, it } from "vitest";
import { call, json, open, read } from "../support/http.js";
import { eventually } from "../support/sidecar.js";
import { bodySuite } from "./suite-bodies.js";
import { connectionSuite } from "./suite-connections.js";
import { fuzzSuite } from "./suite-fuzz.js";
import { headSuite } from "./suite-heads.js";
import { proxySuite } from "./suite-proxy.js";
import { callCases, expectIdle, rewrittenCases, useTopology, watchMetric } from "./topology.js";

// Starting processes is the slow part, so one set of them serves all these suites.
const topology = useTopology({ consumerArgs: ["--host", "shop=shop.internal"] });

describe.each(callCases(topology))("through $through on $route", (callCase) => {
  bodySuite(topology, callCase);
  headSuite(topology, callCase);
  connectionSuite(topology, callCase);
});

describe.each(rewrittenCases(topology))("through $through", ({ base, pin }) => {
  it("converts an array at the root, and carries what the reader does not know there and back", async () => {
    topology.app.handle = (_, response) => json(response, '[{"price":1,"note":"a"},null]');
    const { body } = await call(`${base()}/items`, { headers: pin() });
    expect(body).toBe('[{"amount":1,"#n1":"a"},null]');
    await call(`${base()}/items/1`, { method: "PUT", body: JSON.parse(body)[0], headers: pin() });
    expect(topology.app.seen[1].body).toBe('{"price":1,"note":"a"}');
  });

  it("moves a parameter into the body", async () => {
    topology.app.handle = (_, response) => json(response, "{}");
    await call(`${base()}/search?limit=3&x=1`, { body: { term: "a" }, headers: pin() });
    await call(`${base()}/search?limit=4`, { method: "POST", headers: pin() });
    expect(topology.app.seen).toMatchObject([
      { url: "/search?x=1", body: '{"term":"a","limit":3}' },
      { url: "/search", body: '{"limit":4}', headers: { "content-type": "application/json" } },
    ]);
  });

  it("converts NDJSON line by line, in both directions at once", async () => {
    let seen = "";
    topology.app.stream = (request, response) => {
      request.on("data", (chunk) => {
        seen += chunk;
      });
      request.pipe(response.writeHead(200, { "Content-Type": "application/x-ndjson" }));
    };
    const headers = { ...pin(), "Content-Type": "application/x-ndjson" };
    const { request, response } = open(`${base()}/lines`, { method: "POST", headers });
    request.write('{"amount":1}\n{"amo');
    const lines = await response;
    expect(String((await once(lines, "data"))[0])).toBe('{"amount":1}\n');
    lines.pause();
    request.end('unt":2}');
    expect((await read(lines)).body).toBe('{"amount":2}');
    expect(seen).toBe('{"price":1}\n{"price":2}');
  });

  it("converts compressed events as they come", async () => {
    const source = createGzip();
    topology.app.handle = (_, response) =>
      source.pipe(
        response.writeHead(200, { "Content-Type": "text/event-stream", "Content-Encoding": "gzip" }),
      );
    const { request, response } = open(`${base()}/events`, { headers: pin() });
    request.end();
    source.write('id: 1\ndata: {"price":1}\n\n');
    source.flush();
    const events = await response;
    expect(String((await once(events, "data"))[0])).toBe('id: 1\ndata: {"amount":1}\n\n');
    events.pause();
    source.end('data: {"price":2}\n\n'.repeat(20_000));
    await sleep(20);
    expect((await read(events)).body).toBe('data: {"amount":2}\n\n'.repeat(20_000));
    expect(events.headers["content-encoding"]).toBeUndefined();
  });

  it("cuts a stream at a malformed line, so that it does not look complete", async () => {
    const headers = { ...pin(), "Content-Type": "application/x-ndjson" };
    topology.app.handle = (_, response) => json(response, '{"price":1}\n{"price":\n', 200, headers);
    await expect(call(`${base()}/lines`, { body: '{"amount":1}\n', headers })).rejects.toThrow();
    expect((await call(`${base()}/lines`, { body: '{"amount":\n', headers })).error).toBe(
      "request-malformed",
    );
    expect(topology.app.seen).toHaveLength(1);
    await expectIdle(topology.consumer, topology.producer);
  });
});

describe("a sidecar", () => {
  it("shows nothing of itself to apps, and takes nothing from them", async () => {
    const forged = { "Keyshift-Speaks": "k1-x", "keyshift-label": "k1-y", "Keyshift-Other": "z" };
    const answer = await call(`${topology.base}/old/x`, { headers: forged });
    const direct = await call(`${topology.producer.inbound}/new/x`);
    expect(answer.body).toBe('{"amount":5}');
    expect(direct.body).toBe('{"price":5}');
    expect([answer, direct, ...topology.app.seen].flatMap(({ rawHeaders }) => rawHeaders).join()).not.toMatch(
      /keyshift/i,
    );
  });

  it("passes a call that matches no pinned operation untouched, and counts it", async () => {
    const unmatched = await watchMetric(topology.consumer, "keyshift_unmatched_calls_total", {
      producer: "shop",
    });
    topology.app.handle = (seen, response) => json(response, seen.body);
    expect((await call(`${topology.base}/other`, { body: '{"amount":1,"price":2}' })).body).toBe(
      '{"amount":1,"price":2}',
    );
    expect(await unmatched()).toBe(1);
  });

  it("leaves the app its well-known paths", async () => {
    await call(`${topology.producer.inbound}/.well-known/keyshift/probe`, { headers: topology.pin });
    expect(topology.app.seen).toHaveLength(1);
  });

  it("closes an idle connection before the app would", async () => {
    const { keepAliveTimeout } = topology.app.server;
    topology.app.server.keepAliveTimeout = 2000;
    const closedBy = new Promise((resolve) => {
      topology.app.handle = (_, response) => {
        response.socket?.on("end", () => resolve("the sidecar")).on("timeout", () => resolve("the app"));
        json(response, "{}");
      };
    });
    const { headers } = await call(`${topology.base}/plain/x`);
    topology.app.server.keepAliveTimeout = keepAliveTimeout;
    expect(await closedBy).toBe("the sidecar");
    expect(headers["keep-alive"]).toBe("timeout=620");
  });

  it("counts calls, fields and times, and shows the plan in force", async () => {
    const labels = { direction: "outbound", producer: "shop" };
    const { consumer, producer } = topology;
    // Inbound learns the view, and earlier calls are counted, before the counting starts.
    await call(`${producer.inbound}/old/x`, { headers: topology.pin });
    await expectIdle(consumer, producer);
    const calls = "keyshift_calls_total";
    const growth = {
      adaptedCalls: await watchMetric(consumer, calls, { ...labels, operation: "Get", outcome: "adapted" }),
      passedCalls: await watchMetric(consumer, calls, {
        ...labels,
        operation: "FetchPlain",
        outcome: "passed",
      }),
      inboundCalls: await watchMetric(producer, calls, {
        direction: "inbound",
        operation: "Get",
        outcome: "passed",
      }),
      renamedFields: await watchMetric(consumer, "keyshift_fields_total", { ...labels, effect: "renamed" }),
      carriedFields: await watchMetric(consumer, "keyshift_fields_total", { ...labels, effect: "carried" }),
      timedConversions: await watchMetric(consumer, "keyshift_conversion_duration_seconds_count", labels),
      timedCalls: await watchMetric(consumer, "keyshift_call_duration_seconds_bucket", {
        ...labels,
        le: "+Inf",
      }),
      planHits: await watchMetric(consumer, "keyshift_cache_hits_total", { cache: "plan" }),
    };
    topology.app.handle = (_, response) => json(response, '{"price":1,"note":"a"}');
    await call(`${topology.base}/items/1`);
    await call(`${topology.base}/plain/1`);
    await expectIdle(consumer, producer);
    const grown = await Promise.all(Object.entries(growth).map(async ([name, read]) => [name, await read()]));
    expect(Object.fromEntries(grown)).toEqual({
      adaptedCalls: 1,
      passedCalls: 1,
      inboundCalls: 1,
      renamedFields: 1,
      carriedFields: 1,
      timedConversions: 1,
      timedCalls: 2,
      planHits: 2,
    });
    expect(await topology.consumer.page("/metrics")).toContain('le="0.00001"');
    const plans = await topology.consumer.page("/plans");
    for (const part of [await topology.producer.label(), "Fetch", "/new/{name}", "price"])
      expect(plans).toContain(part);
    expect(await topology.producer.page("/plans")).toContain(
      `inbound from view ${topology.pin["Keyshift-Speaks"]}`,
    );
  });

  it("keeps queries, credentials and bodies out of its log", async () => {
    topology.app.handle = (_, response) =>
      json(response, '{"price":"hunter2"', 200, { "Set-Cookie": "s=hunter2" });
    const failures = () => topology.consumer.logs.filter(({ code }) => code === "response-malformed").length;
    const before = failures();
    await eventually(async () => {
      await call(`${topology.base}/old/hunter2?q=hunter2`, {
        body: { name: "hunter2" },
        headers: { Authorization: "hunter2" },
      });
      expect(failures()).toBeGreaterThan(before);
    });
    expect(JSON.stringify([topology.consumer.logs, topology.producer.logs])).not.toContain("hunter2");
  });
});

describe("as a proxy", () => proxySuite(topology));
describe("under fuzzing", () => fuzzSuite(topology));
