// Each test holds one undocumented behaviour of Node or of a library that sidecar/transport relies on.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { bind } from "../../sidecar/transport/bind.js";
import { Dialer } from "../../sidecar/transport/dialer.js";
import { Listener } from "../../sidecar/transport/listener.js";
import {
  closeAfter,
  mayBeChunked,
  responseInProgress,
  stopAccepting,
} from "../../sidecar/transport/node-internals.js";
import { renderScrape } from "../../sidecar/transport/prometheus.js";
import { Upstream } from "../../sidecar/transport/upstream.js";
import { packagePath } from "../../src/contract/package-path.js";
import { makeCertificates } from "../support/certificates.js";
import { call, dial, sendRaw, startApp } from "../support/http.js";
import { eventually } from "../support/sidecar.js";

const LOOPBACK = { host: "127.0.0.1", port: 0 };
const TIMEOUTS = {
  idleTimeout: 60_000,
  bodyTimeout: 60_000,
  responseTimeout: 60_000,
  upstreamIdleTimeout: 60_000,
  maxConnectionAge: 0,
  maxHeaderSize: 65_536,
};

function upstreamAt(url: string, tls = {}) {
  const upstream = new Upstream(url, TIMEOUTS, new Dialer(60_000, tls), { isProducer: true });
  onTestFinished(() => upstream.closeConnections());
  return upstream;
}

async function listen(onRequest) {
  const listener = await Listener.create(TIMEOUTS, undefined, { onRequest, onMalformed: () => {} });
  const { port } = await listener.listen(LOOPBACK, "inbound");
  onTestFinished(() => listener.drain(0));
  return `http://127.0.0.1:${port}`;
}

it.each(["undici", "http-proxy", "prom-client"])(
  "%s is pinned to the release that these tests ran against",
  (name) => {
    const manifest = (folder: string) =>
      JSON.parse(readFileSync(packagePath(`${folder}/package.json`), "utf8"));
    expect(manifest(".").dependencies[name]).toBe(manifest(`node_modules/${name}`).version);
  },
);

describe("node:http", () => {
  it("shows the response in progress on a socket, and lets a response close its connection", async () => {
    const app = await startApp((_, response) => {
      const inProgress = responseInProgress(response.socket) === response;
      closeAfter(response);
      response.end(JSON.stringify({ inProgress }));
    });
    expect(await call(app.url)).toMatchObject({
      body: '{"inProgress":true}',
      headers: { connection: "close" },
    });
  });

  it("tells whether a response may be chunked", async () => {
    const app = await startApp((_, response) => response.end(`chunked: ${mayBeChunked(response)}`));
    expect((await call(app.url)).body).toBe("chunked: true");
    expect(await sendRaw(app.url, "GET / HTTP/1.0\r\n\r\n")).toContain("chunked: false");
  });

  it("can stop accepting and still serve an idle connection", async () => {
    const server = createServer((_, response) => response.end("served"));
    const url = `http://127.0.0.1:${(await bind(server, LOOPBACK, "inbound")).port}`;
    const wire = await dial(url);
    wire.socket.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
    await eventually(() => expect(wire.received).toContain("served"));
    stopAccepting(server);
    await expect(dial(url)).rejects.toThrow("ECONNREFUSED");
    wire.socket.write("GET / HTTP/1.0\r\n\r\n");
    await wire.closed;
    expect(wire.received.match(/served/g)).toHaveLength(2);
  });

  it("serves an offer of h2c as an ordinary call, and can answer a real upgrade with a response", async () => {
    const url = await listen((downstream) => downstream.end(Buffer.from(`upgrade: ${downstream.upgrade}`)));
    const offer = (protocol: string) => call(url, { headers: { Connection: "Upgrade", Upgrade: protocol } });
    expect(await offer("h2c")).toMatchObject({
      body: "upgrade: undefined",
      headers: { connection: "keep-alive" },
    });
    expect(await offer("websocket")).toMatchObject({
      body: "upgrade: websocket",
      headers: { connection: "close" },
    });
  });
});

describe("undici", () => {
  it("gives raw header lines to the older handler interface, and keeps a TLS connection when Host changes", async () => {
    const tls = makeCertificates();
    const app = await startApp((_, response) => response.writeHead(200, ["X-A", "1", "x-a", "2"]).end(), {
      tls,
    });
    const onConnection = vi.fn();
    app.server.on("secureConnection", onConnection);
    const upstream = upstreamAt(app.url, { ca: tls.ca });
    for (const host of ["one.test", "two.test"]) {
      const lines = await new Promise((resolve, reject) => {
        const onResponse = ({ headers }) => ({ write: () => true, end: () => resolve(headers.endToEnd) });
        const listener = { onResponse, onResponseError: reject, onConnectionFailure: reject };
        upstream.send({ method: "GET", target: "/", headers: ["host", host], body: null }, listener, {
          headers: {},
        });
      });
      expect(lines.slice(0, 4)).toEqual(["X-A", "1", "x-a", "2"]);
      // undici frees a connection one turn after its response.
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    expect(onConnection).toHaveBeenCalledOnce();
  });
});

describe("http-proxy", () => {
  it("tunnels any protocol, keeps the target and header lines, and takes large headers back", async () => {
    const app = await startApp(() => {});
    const upstream = upstreamAt(app.url);
    const listener = { onTunnel: vi.fn(), onConnectionFailure: ({ error }) => wire.socket.destroy(error) };
    const url = await listen((downstream) => {
      const request = { method: "POST", target: "/a//b", headers: ["X-A", "1", "X-A", "2"], body: null };
      upstream.send(request, listener, downstream);
    });
    const wire = await dial(url);
    wire.socket.write("POST / HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n");
    const [request, socket] = await once(app.server, "upgrade");
    socket.end(
      `HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: tcp\r\nX-Big: ${"x".repeat(30_000)}\r\n\r\nhello`,
    );
    await wire.closed;
    expect(request).toMatchObject({ url: "/a//b", headersDistinct: { "x-a": ["1", "2"] } });
    expect(wire.received).toMatch(/^HTTP\/1.1 101 .*hello$/s);
    expect(listener.onTunnel).toHaveBeenCalledOnce();
  });
});

describe("prom-client", () => {
  it("merges the values of several workers, and escapes labels", async () => {
    const family = (name: string, aggregator: string) => {
      const values = [2, 3].map((value) => ({ metricName: name, labels: { a: 'x"' }, value }));
      return { name, type: "gauge", help: "Help.", aggregator, values };
    };
    const { type, text } = await renderScrape([family("total", "sum"), family("highest", "max")]);
    expect(type).toContain("version=0.0.4");
    expect(text).toContain('total{a="x\\""} 5\n');
    expect(text).toContain('highest{a="x\\""} 3\n');
  });
});
