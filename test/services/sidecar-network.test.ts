// Real servers and real sidecars, on routes that are rewritten and on routes that are not.
import { writeFileSync } from "node:fs";
import { Agent } from "node:http";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { callCases, caller, expectIdle, useTopology } from "../sidecar/topology.js";
import { scratch } from "../support/cli.js";
import { call, dial, startApp } from "../support/http.js";
import { background, output } from "../support/programs.js";
import { connectionLogin } from "../support/proxy.js";
import { startRegistry } from "../support/registry.js";
import { buyer, shop } from "../support/shop.js";
import { eventually, startSidecar } from "../support/sidecar.js";

/** Refuses every upload without reading it, and answers a GET with what it was asked, in hex. */
const WSGI_APP = `
def app(environ, start_response):
    refused = environ["REQUEST_METHOD"] == "POST"
    body = b"too big" if refused else environ["RAW_URI"].encode("latin1").hex().encode()
    start_response("413 Too Large" if refused else "200 OK", [("Content-Type", "text/plain"), ("Content-Length", str(len(body)))])
    return [body]
`;

async function startBehindGunicorn(workerClass: string) {
  const folder = scratch({ "refuser.py": WSGI_APP });
  const gunicorn = await background([
    ...["/usr/bin/python3", "-m", "gunicorn", "--bind", "127.0.0.1:0", "--worker-class", workerClass],
    ...["--graceful-timeout", "1", "--chdir", folder, "refuser:app"],
  ]);
  const app = await eventually(() => /Listening at: (\S+)/.exec(gunicorn.text)[1]);
  const registry = (await startRegistry()).url;
  const producer = await startSidecar({ signature: shop(2), registry, app });
  const consumer = await startSidecar({
    signature: buyer(),
    registry,
    producers: { shop: producer.inbound },
  });
  return { folder, producer, consumer, base: `${consumer.outbound}/shop` };
}

describe("gunicorn", () => {
  it.each(["sync", "gthread"])(
    "with %s workers gets every early refusal to the caller",
    async (workerClass) => {
      const { folder, producer, consumer, base } = await startBehindGunicorn(workerClass);
      const file = join(folder, "upload.json");
      const upload = (path: string, ...flags: string[]) =>
        output([
          ...[
            "curl",
            "--silent",
            "--max-time",
            "60",
            "--write-out",
            " %{http_code}\\n",
            "--data-binary",
            `@${file}`,
            ...flags,
          ],
          ...["--header", "Content-Type: application/json", `${base}${path}/[1-8]`],
        ]);
      // One that is kept for a retry, and one that is streamed.
      for (const size of [900_000, 4_000_000]) {
        writeFileSync(file, JSON.stringify({ amount: 1, name: "x".repeat(size) }));
        for (const path of ["/old", "/plain"]) {
          for (const header of ["Expect:", "Transfer-Encoding: chunked", "Connection: close"]) {
            expect(await upload(path, "--header", header), `${size} ${path} ${header}`).toBe(
              "too big 413\n".repeat(8),
            );
          }
        }
      }
      await expectIdle(consumer, producer);
    },
  );

  it("gets raw UTF-8 as it was sent, also under a new name, from a caller that half-closes", async () => {
    const { producer, consumer } = await startBehindGunicorn("sync");
    const ask = async (url: string, target: string, header = "") => {
      const wire = await dial(url);
      wire.socket.end(`GET ${target} HTTP/1.1\r\n${header}\r\n`);
      await wire.closed;
      return Buffer.from(wire.received.split("\r\n\r\n")[1], "hex").toString();
    };
    const pin = `Keyshift-Speaks: ${await consumer.label("shop")}\r\n`;
    expect(await ask(consumer.outbound, "/shop/plain/x?q=café")).toBe("/plain/x?q=café");
    expect(await ask(consumer.outbound, "/shop/old/é?q=café&r=中文")).toBe("/new/é?query=café&r=中文");
    expect(await ask(producer.inbound, "/old/é?q=café", pin)).toBe("/new/é?query=café");
  });
});

function oneConnection() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

it("keeps a caller that has logged in with one of several instances, and others off its connection", async () => {
  const registry = (await startRegistry()).url;
  for (const app of [await startApp(connectionLogin()), await startApp(connectionLogin())]) {
    await startSidecar({
      signature: shop(2),
      registry,
      app: app.url,
      args: ["--advertise", "http://127.0.0.1:0"],
    });
  }
  const url = `${(await startSidecar({ signature: buyer(), registry })).outbound}/shop/old/x`;
  const agent = oneConnection();
  expect((await call(url, { agent, headers: { Authorization: "NTLM hello" } })).status).toBe(401);
  expect((await call(url, { agent, headers: { Authorization: "NTLM ann" } })).body).toBe("ann");
  for (let round = 0; round < 4; round += 1) {
    expect((await call(url, { agent })).body).toBe("ann");
    expect((await call(url)).status).toBe(401);
    expect((await call(url)).status).toBe(401);
  }
});

describe("with --access-log", () => {
  const args = ["--access-log", "--log-level", "silent"];
  const topology = useTopology({
    consumerArgs: args,
    producerArgs: [...args, "--workers", "2", "--forwarded"],
  });
  const traceIdOf = (index: number) => String(index + 1).repeat(32);

  it.each(callCases(topology).map((each, index) => ({ ...each, traceId: traceIdOf(index) })))(
    "a call through $through on $route is one line, with nothing of the call in it",
    async (callCase) => {
      const { traceId, rewritten } = callCase;
      const { consumer, producer } = topology;
      const headers = { traceparent: `00-${traceId}-00f067aa0ba902b7-01`, Cookie: "hunter2" };
      await caller(callCase)({ body: { amount: 1, name: "hunter2" }, headers }, "/hunter2?q=hunter2");
      const expected = {
        level: "info",
        time: expect.any(String),
        pid: expect.any(Number),
        msg: "call",
        direction: callCase.converter() === consumer ? "outbound" : "inbound",
        producer: "shop",
        operation: rewritten ? "Submit" : "SubmitPlain",
        status: 200,
        outcome: rewritten ? "adapted" : "passed",
        label: await producer.label(),
        view: await consumer.label("shop"),
        durationMs: expect.any(Number),
        traceId,
      };
      await eventually(() =>
        expect(callCase.converter().logs.filter((line) => line.traceId === traceId)).toEqual([expected]),
      );
      expect(JSON.stringify([consumer.logs, producer.logs])).not.toContain("hunter2");
      expect(topology.app.seen[0].headers["x-forwarded-for"]).toBe("127.0.0.1");
    },
  );

  it("a label that a caller made up is not logged", async () => {
    const { producer } = topology;
    const madeUp = `k1-${"a".repeat(32)}`;
    await call(`${producer.inbound}/old/x`, { headers: { "Keyshift-Speaks": madeUp } });
    await eventually(() =>
      expect(producer.logs.at(-1)).toMatchObject({ status: 412, outcome: "rejected", code: "unknown-label" }),
    );
    expect(JSON.stringify(producer.logs)).not.toContain(madeUp);
  });
});
