// What servers and clients really send, through an outbound and an inbound listener.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { describe, expect, it } from "vitest";
import { makeCertificates } from "../support/certificates.js";
import { call, dial, sendRaw, startApp } from "../support/http.js";
import { requestLineEcho, serve, startProxy } from "../support/proxy.js";
import { eventually } from "../support/sidecar.js";

const latin1 = (utf8: string) => Buffer.from(utf8).toString("latin1");

describe("an early refusal", () => {
  const refuser = () =>
    createServer((socket) =>
      socket.once("data", () =>
        socket.write("HTTP/1.1 413 Too Large\r\nConnection: close\r\nContent-Length: 2\r\n\r\nno", () =>
          socket.destroy(),
        ),
      ),
    );

  it.each(["keep-alive", "close"])(
    "reaches a caller that asks for %s and reads only after it has sent all",
    async (mode) => {
      const { inbound, outbound, gauge } = await startProxy(await serve(refuser()));
      const body = Buffer.alloc(8 * 2 ** 20);
      for (let round = 0; round < 5; round += 1) {
        const { socket } = await dial(outbound);
        socket
          .pause()
          .write(`PUT ${inbound}/ HTTP/1.1\r\nConnection: ${mode}\r\nContent-Length: ${body.length}\r\n\r\n`);
        expect(await new Promise((resolve) => socket.write(body, resolve))).toBeFalsy();
        expect((await once(socket.resume(), "data"))[0]).toMatch(/^HTTP\/1.1 413 /);
        socket.destroy();
      }
      await eventually(async () => expect(await gauge("keyshift_active_calls")).toBe(0));
    },
  );

  it("resets the upload that it cuts short", async () => {
    const server = createServer((socket) =>
      socket.once("data", () => socket.write("HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n")),
    );
    const { inbound } = await startProxy(await serve(server));
    const ending = once(server, "connection").then(([socket]) => once(socket, "end"));
    const wire = await dial(inbound);
    wire.socket.write("PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n");
    await expect(ending).rejects.toThrow("ECONNRESET");
    await eventually(() => expect(wire.received).toMatch(/^HTTP\/1.1 413 /));
  });

  it("is not made up when the server only closes", async () => {
    const { inbound } = await startProxy(
      await serve(createServer((socket) => socket.once("data", () => socket.destroy()))),
    );
    expect((await call(inbound, { body: Buffer.alloc(8 * 2 ** 20) })).error).toBe("upstream-failed");
  });
});

describe("a caller that has closed its sending side", () => {
  /** Answers only once it has seen the caller's end. */
  async function patientApp() {
    const app = await startApp(async ({ body }, response) => {
      await once(response.socket, "end");
      response.end(`got ${body}`);
    });
    app.server.httpAllowHalfOpen = true;
    return app;
  }
  const post = (target: string) => `POST ${target} HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi`;

  it("gets its answer, and the app sees the half-close", async () => {
    const { inbound, outbound } = await startProxy((await patientApp()).url);
    for (let round = 0; round < 2; round += 1) {
      const socket = connect(Number(new URL(outbound).port), "127.0.0.1").end(post(`${inbound}/`));
      expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*got hi$/s);
    }
  });

  it("gets it over TLS too", async () => {
    const { ca, cert, key } = makeCertificates();
    const { port } = await startProxy((await patientApp()).url, { "tls-cert": cert, "tls-key": key });
    expect(await text(connectTls({ host: "127.0.0.1", port, ca }).end(post("/")))).toMatch(/got hi$/);
  });

  it.each([
    ["closes", false, "60s"],
    ["stays silent", true, "100ms"],
  ])("counts as gone if the app %s, and its call is not sent again", async (_, halfOpen, timeout) => {
    const app = await startApp(() => {});
    app.server.httpAllowHalfOpen = halfOpen;
    const { port, logs } = await startProxy(app.url, { "body-timeout": timeout, "access-log": true });
    expect(await text(connect(port, "127.0.0.1").end("GET / HTTP/1.1\r\n\r\n"))).toBe("");
    await eventually(() => expect(logs).toMatchObject([{ outcome: "aborted" }]));
    expect(app.seen).toHaveLength(1);
  });
});

describe("bytes outside ASCII in a target", () => {
  it("arrive as they were sent, call after call on one connection", async () => {
    const { inbound, outbound } = await startProxy(await serve(requestLineEcho()));
    const wire = await dial(outbound);
    const targets = [
      latin1("/a?q=café&r=中文"),
      "/a?q=caf%C3%A9",
      latin1("/é?q=%E4%B8%AD"),
      "/?q=\xe9",
      "/plain",
    ];
    for (const target of targets) {
      wire.received = "";
      wire.socket.write(`GET ${inbound}${target} HTTP/1.1\r\n\r\n`, "latin1");
      await eventually(() => expect(wire.received.split("\r\n\r\n")[1]).toBe(`GET ${target} HTTP/1.1`));
    }
  });

  it("may be split between packets", async () => {
    const { inbound } = await startProxy(await serve(requestLineEcho()));
    const wire = await dial(inbound);
    wire.socket.write("GET /?q=\xc3", "latin1");
    await sleep(20);
    wire.socket.write("\xa9 HTTP/1.0\r\n\r\n", "latin1");
    await wire.closed;
    expect(wire.received).toContain(latin1("GET /?q=é HTTP/1.1"));
  });

  it("leave the headers and the body alone, also over TLS", async () => {
    const { ca, cert, key } = makeCertificates();
    const app = await startApp((_, response) => response.end());
    const { port } = await startProxy(app.url, { "tls-cert": cert, "tls-key": key });
    // With the same text also sent encoded, all of it goes on encoded, which this app needs.
    const request = "POST /?a=é&b=%C3%A9 HTTP/1.1\r\nX-Name: é\r\nContent-Length: 2\r\n\r\né";
    await text(connectTls({ host: "127.0.0.1", port, ca }).end(request));
    expect(app.seen).toMatchObject([
      { url: "/?a=%C3%A9&b=%C3%A9", headers: { "x-name": latin1("é") }, body: "é" },
    ]);
  });

  it.each([
    "GET /\xe9\x01 HTTP/1.1\r\n\r\n",
    "GET /\xe9 HTTP/1.1\r\nBad Name: 1\r\n\r\n",
    `GET /${"\xe9".repeat(70_000)}`,
  ])("excuse no other fault (%#)", async (request) => {
    const { inbound } = await startProxy(await serve(requestLineEcho()));
    expect(await sendRaw(inbound, request)).toMatch(/^HTTP\/1.1 4.*Keyshift-Error/s);
  });
});

it("skips a 100 Continue that nobody asked for, and keeps the connection", async () => {
  const app = await startApp((_, response) => {
    response.writeContinue();
    response.writeContinue();
    response.end(String(response.socket.remotePort));
  });
  const { inbound } = await startProxy(app.url);
  const first = await call(inbound, { body: "{}" });
  await sleep(10);
  expect(first.status).toBe(200);
  expect(await call(inbound)).toMatchObject({ status: 200, body: first.body });
});

it.each([
  ["100KiB", 90_000, undefined, undefined],
  ["4KiB", 5000, "headers-too-large", "upstream-failed"],
])(
  "with --max-header-size %s meets headers of %i bytes in both directions",
  async (limit, size, asked, answered) => {
    const big = { "X-Big": "x".repeat(size) };
    const app = await startApp(({ url }, response) =>
      response.writeHead(200, url === "/big" ? big : {}).end(),
    );
    const { inbound, outbound } = await startProxy(app.url, { "max-header-size": limit });
    const send = (path: string, headers = {}) =>
      call(outbound, { path: inbound + path, headers, maxHeaderSize: 2 ** 20 });
    expect((await send("/", big)).error).toBe(asked);
    expect((await send("/big")).error).toBe(answered);
    expect((await send("/big", { Connection: "Upgrade", Upgrade: "websocket" })).error).toBe(answered);
  },
);

describe("the access log", () => {
  const ID = "4bf92f3577b34da6a3ce929d0e0e4736";
  it.each([
    [`00-${ID}-00f067aa0ba902b7-01`, ID],
    [`01-${ID}-00f067aa0ba902b7-01-more`, ID],
    [`00-${ID}-00f067aa0ba902b7-01-more`, undefined],
    [`ff-${ID}-00f067aa0ba902b7-01`, undefined],
    [`00-${ID.toUpperCase()}-00f067aa0ba902b7-01`, undefined],
    [`00-${"0".repeat(32)}-00f067aa0ba902b7-01`, undefined],
    [`00-${ID}-0000000000000000-01`, undefined],
    [Array(2).fill(`00-${ID}-00f067aa0ba902b7-01`), undefined],
    ["secret", undefined],
  ])("takes from the traceparent %s the id %s", async (traceparent, id) => {
    const app = await startApp((_, response) => response.writeHead(202).end());
    const { inbound, outbound, logs } = await startProxy(app.url, { "access-log": true });
    await call(inbound, { headers: { traceparent } });
    await call(`${outbound}/nobody`, { headers: { traceparent } });
    expect(logs.map(({ status, outcome, code, traceId }) => [status, outcome, code, traceId])).toEqual([
      [202, "passed", undefined, id],
      [404, "failed", "unknown-producer", id],
    ]);
  });

  it("is off by default", async () => {
    const { inbound, outbound, logs } = await startProxy(
      (await startApp((_, response) => response.end())).url,
    );
    await call(inbound);
    await call(`${outbound}/nobody`);
    expect(logs).toEqual([]);
  });
});
