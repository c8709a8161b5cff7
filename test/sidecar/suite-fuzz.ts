import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { call, dial, json } from "../support/http.js";
import { expectIdle, type Topology } from "./topology.js";

const SEED = 20_260_105;
const RUNS = 400;

/** Requests that are nearly right, as those get furthest. Every host in them is one of the test's own. */
function requests(topology: Topology, prefix: string) {
  const pick = fc.constantFrom;
  const view = topology.pin["Keyshift-Speaks"];
  const junk = fc.string({ unit: pick(...'%/?&=#;.\\"{}[]:, \t\r\n\0\xffa1'), maxLength: 8 });
  const header = fc.oneof(
    pick(
      ...[
        "Content-Type: application/json",
        "Content-Type: application/x-ndjson",
        "Content-Type: ;",
        "Content-Encoding: gzip",
      ],
      ...[
        "Content-Encoding: br, br, br",
        "Content-Length: 3",
        "Transfer-Encoding: gzip, chunked",
        "Trailer: X",
        "Expect: x",
      ],
      ...[
        "Expect: 100-continue",
        "Connection: content-length, host",
        "Connection: upgrade\r\nUpgrade: websocket",
      ],
      ...[
        "Connection: upgrade\r\nUpgrade: h2c",
        "Range: bytes=1-",
        "__proto__: 1",
        "Keyshift-Label: x",
        "Keyshift-Via: 1 x",
      ],
      ...[
        `Keyshift-Speaks: k1-${"0".repeat(32)}`,
        "Keyshift-View: AAAA",
        "Keyshift-View-Length: 2",
        "Keyshift-View-Length: 99",
      ],
    ),
    junk.map((text) => `X-Junk: ${text}`),
  );
  const body = fc.oneof(
    pick(
      "",
      '{"amount":1}',
      '{"amount":',
      '{"amount":1}\n{',
      "[".repeat(3000),
      gzipSync('{"amount":1}').toString("latin1"),
    ),
    junk,
  );
  return fc
    .record({
      method: pick("GET", "POST", "POST", "PUT", "HEAD", "OPTIONS", "TRACE", "get"),
      path: pick(
        "/old/x",
        "/old/",
        "/plain/",
        "/items/",
        "/lines",
        "/search?limit=",
        "/old/x?q=",
        "/.well-known/keyshift/contracts/",
      ),
      tail: fc.oneof(pick(""), junk),
      version: pick("1.1", "1.1", "1.1", "1.0", "9.9"),
      pinned: fc.boolean(),
      headers: fc.array(header, { maxLength: 4 }),
      body,
      chunked: fc.boolean(),
      cut: fc.option(fc.nat(200), { freq: 2 }),
    })
    .map(({ method, path, tail, version, pinned, headers, body, chunked, cut }) => {
      const framing = chunked ? "Transfer-Encoding: chunked" : `Content-Length: ${body.length}`;
      const lines = [
        ...(pinned ? [`Keyshift-Speaks: ${view}`] : []),
        "Connection: close",
        ...headers,
        framing,
      ];
      const content = chunked
        ? `${body.length.toString(16)}\r\n${body}\r\n${body === "" ? "" : "0\r\n\r\n"}`
        : body;
      const text = `${method} ${prefix}${path}${tail} HTTP/${version}\r\n${lines.join("\r\n")}\r\n\r\n${content}`;
      return { text: cut === null ? text : text.slice(0, cut), whole: cut === null };
    });
}

export function fuzzSuite(topology: Topology) {
  it.each(["outbound", "inbound"])("%s answers or closes, and neither crashes nor leaks", async (side) => {
    const [url, prefix] =
      side === "outbound" ? [topology.consumer.outbound, "/shop"] : [topology.producer.inbound, ""];
    const statuses = new Set<string>();
    topology.app.handle = (seen, response) => json(response, seen.bytes, 200, { Location: seen.url });
    const property = fc.asyncProperty(requests(topology, prefix), async ({ text, whole }) => {
      const wire = await dial(url);
      wire.socket.write(text, "latin1");
      // A whole request must get its answer unprompted. A hang runs into the test's time limit.
      if (!whole) wire.socket.end();
      await wire.closed;
      if (wire.received !== "") expect(wire.received).toMatch(/^HTTP\/1\.1 \d{3} /);
      expect(wire.received).not.toContain("Keyshift-Error: internal");
      statuses.add(wire.received.slice(9, 12));
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
    expect([...statuses]).toEqual(expect.arrayContaining(["200", "400"]));

    topology.app.reset();
    await expectIdle(topology.consumer, topology.producer);
    expect((await call(`${topology.base}/old/x`)).body).toBe('{"amount":5}');
    for (const sidecar of [topology.consumer, topology.producer]) {
      expect(await sidecar.metric("keyshift_errors_total", { code: "internal" })).toBe(0);
    }
  });
}
