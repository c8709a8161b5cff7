import { once } from "node:events";
import http, { type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import { type AddressInfo, connect, createServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface Seen {
  method: string;
  url: string;
  headers: Record<string, string>;
  rawHeaders: string[];
  bytes: Buffer;
  body: string;
}

export type Handler = (seen: Seen, response: ServerResponse) => unknown;

export function json(response: ServerResponse, body: string | Buffer | object, status = 200, headers = {}) {
  const text = typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  const length = Buffer.byteLength(text);
  response
    .writeHead(status, { "Content-Type": "application/json", ...headers, "Content-Length": length })
    .end(text);
}

/** A server on loopback that records its requests. A test may replace `handle`, or set `stream` to read the body itself. */
export async function startApp(
  handle: Handler,
  { shared = false, tls }: { shared?: boolean; tls?: https.ServerOptions } = {},
) {
  const listener = async (request: IncomingMessage, response: ServerResponse) => {
    if (app.stream !== undefined) return app.stream(request, response);
    const bytes = await buffer(request).catch(() => undefined);
    if (bytes === undefined) return;
    const { method, url, headers, rawHeaders } = request;
    const seen = { method, url, headers, rawHeaders, bytes, body: bytes.toString() } as Seen;
    app.seen.push(seen);
    await app.handle(seen, response);
  };
  const options = { maxHeaderSize: 128 * 1024, requireHostHeader: false };
  const server = tls
    ? https.createServer({ ...options, ...tls }, listener)
    : http.createServer(options, listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const app = {
    url: `${tls ? "https" : "http"}://127.0.0.1:${port}`,
    port,
    server,
    handle,
    stream: undefined as undefined | ((request: IncomingMessage, response: ServerResponse) => unknown),
    seen: [] as Seen[],
    reset() {
      Object.assign(app, { handle, stream: undefined, seen: [] });
      server.removeAllListeners("upgrade");
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
  if (!shared) onTestFinished(app.close);
  return app;
}

export type TestApp = Awaited<ReturnType<typeof startApp>>;

export interface Sending extends https.RequestOptions {
  /** An object is sent as JSON. */
  body?: string | Buffer | object;
}

/** Starts a request whose target goes out exactly as written. */
export function open(url: string, options: https.RequestOptions = {}) {
  const [, origin, path] = /^(https?:\/\/[^/]+)(.*)$/.exec(url) as string[];
  const request = (url.startsWith("https") ? https : http).request(origin as string, {
    path,
    agent: false,
    ...options,
  });
  const response = once(request, "response").then(([message]) => message as IncomingMessage);
  // A test may cut the call and never look.
  response.catch(() => {});
  request.on("error", () => {});
  return { request, response };
}

export async function read(message: IncomingMessage) {
  const bytes = await buffer(message);
  const { statusCode, statusMessage, headers, rawHeaders, trailers } = message;
  const error = headers["keyshift-error"];
  return {
    status: statusCode,
    statusMessage,
    headers,
    rawHeaders,
    trailers,
    bytes,
    body: bytes.toString(),
    error,
  };
}

/** One whole call. With a body, the method defaults to POST and the type to JSON. */
export async function call(url: string, { body, ...options }: Sending = {}) {
  const content =
    body === undefined || typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  const described = content === undefined ? {} : { "Content-Type": "application/json" };
  const { request, response } = open(url, {
    method: content === undefined ? "GET" : "POST",
    ...options,
    headers: { Connection: "keep-alive", ...described, ...options.headers },
  });
  // With a string, Node would write the headers in UTF-8 too.
  request.end(content === undefined ? undefined : Buffer.from(content));
  return read(await response);
}

/** A raw connection that collects what it receives, as Latin-1. */
export async function dial(url: string) {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname).on("error", () => {});
  const closed = new Promise((resolve) => socket.on("close", resolve));
  const wire = { socket, received: "", closed };
  socket.setEncoding("latin1").on("data", (text) => {
    wire.received += text;
  });
  await once(socket, "connect");
  return wire;
}

/** Sends raw bytes, and returns all that comes back until the server closes. */
export async function sendRaw(url: string, bytes: string | Buffer) {
  const wire = await dial(url);
  wire.socket.write(bytes, "latin1");
  await wire.closed;
  return wire.received;
}

/** A loopback port on which nothing listens just now. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A per-request balancer. `pick` chooses the backend, and by default takes `backends` in turn. */
export async function startBalancer(backends: string[], { shared = false } = {}) {
  const app = await startApp(() => {}, { shared });
  let turn = 0;
  const balancer = {
    url: app.url,
    close: app.close,
    backends,
    pick: (_: IncomingMessage) => balancer.backends[turn++ % balancer.backends.length] as string,
    /** Every request that went through, with the status that it got. */
    passed: [] as { url: string; headers: Record<string, string>; status?: number }[],
  };
  app.stream = async (incoming, outgoing) => {
    const { method, url = "", headers } = incoming;
    const entry: (typeof balancer.passed)[number] = { url, headers: headers as Record<string, string> };
    balancer.passed.push(entry);
    const { request, response } = open(balancer.pick(incoming) + url, { method, headers });
    incoming.pipe(request);
    const answer = await response.catch(() => undefined);
    entry.status = answer?.statusCode;
    if (answer === undefined) outgoing.writeHead(502).end();
    else answer.pipe(outgoing.writeHead(answer.statusCode as number, answer.rawHeaders));
  };
  return balancer;
}
