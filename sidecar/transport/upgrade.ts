// Tunnels WebSocket and other upgrades with http-proxy. That library is made for fixed targets and for
// WebSocket alone, so this file reaches into it. package.json pins it exactly, and
// test/sidecar/private-apis.test.ts fails when an upgrade changes what is used here.
import { Agent, type ClientRequest, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import httpProxy from "http-proxy";
import { headerEntries, headerValue } from "../../src/util/headers.js";
import type { Dial } from "./dialer.js";
import { SOCKET_READ_BYTES, type UpstreamRequest } from "./messages.js";
import { HEADERS_TIMEOUT_CODE, type ResponseReader } from "./response-reader.js";

const NO_BYTES = Buffer.alloc(0);

export interface UpgradeRequest {
  request: UpstreamRequest;
  client: Socket;
  /** The value of the `Upgrade` header. */
  protocol: string;
  /** The upstream's authority and path prefix, and the way to connect to it. */
  authority: string;
  prefix: string;
  dial: Dial;
  maxHeaderSize: number;
}

/** Starts http-proxy's tunnel, and returns its request before anything of it is sent. */
function startProxy({
  request,
  client,
  protocol,
  authority,
  prefix,
  dial,
  maxHeaderSize,
}: UpgradeRequest): ClientRequest {
  const proxy = httpProxy.createProxyServer();
  // `wsPasses` is its private list of steps. All but `stream` hang up on any protocol but WebSocket.
  const internals = proxy as unknown as { wsPasses: { name: string }[] };
  internals.wsPasses = internals.wsPasses.filter(({ name }) => name === "stream");

  let outgoing: ClientRequest | undefined;
  proxy.on("proxyReqWs", (created) => {
    // http-proxy passes on no header limit, and would merge repeated slashes and repeated headers.
    // Node reads these two properties only when it sends the request, so they can still be set.
    outgoing = Object.assign(created, { maxHeaderSize, path: prefix + request.target });
    for (const [name, value] of headerEntries(request.headers)) {
      if (name !== "host") created.appendHeader(name, value);
    }
  });
  // The dialer does TLS, so to http-proxy every upstream is plain.
  const agent = Object.assign(new Agent(), {
    createConnection: (_: unknown, done: Parameters<Dial>[0]): void => dial(done),
  });
  const host = headerValue(request.headers, "host") ?? authority;
  const headers = { host, connection: "Upgrade", upgrade: protocol };
  const incoming = { method: request.method, url: "/", headers } as IncomingMessage;
  proxy.ws(incoming, client, NO_BYTES, { target: "http://upstream", agent }, () => {});
  // Its own listeners would write a refusal straight to the client, unconverted.
  return (outgoing as ClientRequest).removeAllListeners("response").removeAllListeners("error");
}

/**
 * Destroys the socket if its client hangs up. Node notices that only after the bytes before it are
 * read, so they are kept. The returned function stops watching and puts them back.
 */
function watchForHangUp(socket: Socket): () => void {
  let early = NO_BYTES;
  const keep = (chunk: Buffer): void => {
    early = Buffer.concat([early, chunk]);
    if (early.length > SOCKET_READ_BYTES) socket.pause();
  };
  const hangUp = (): void => void socket.destroy();
  if (socket.readableEnded) hangUp();
  socket.on("data", keep).once("end", hangUp).resume();
  return () => {
    socket.pause().off("data", keep).off("end", hangUp);
    if (early.length > 0 && !socket.destroyed) socket.unshift(early);
    early = NO_BYTES;
  };
}

/** If the upstream agrees, http-proxy joins the two sockets. Any other response goes to the reader. */
export function tunnelUpgrade(upgrade: UpgradeRequest, reader: ResponseReader, timeoutMs: number): void {
  const { client } = upgrade;
  const outgoing = startProxy(upgrade);
  const stopWatching = watchForHangUp(client);
  outgoing.on("error", (error) => {
    stopWatching();
    reader.onError(error);
  });
  outgoing.once("socket", () => reader.onConnect((error) => outgoing.destroy(error)));
  outgoing.setTimeout(timeoutMs, () => {
    outgoing.destroy(Object.assign(new Error("No answer."), { code: HEADERS_TIMEOUT_CODE }));
  });
  outgoing.on("response", (response) => {
    const { statusCode = 0, rawHeaders, statusMessage = "" } = response;
    outgoing.setTimeout(0);
    stopWatching();
    response.on("error", (error) => reader.onError(error));
    response.on("data", (chunk: Buffer) => reader.onData(chunk) || response.pause());
    response.on("end", () => reader.onComplete(response.rawTrailers));
    reader.onHeaders(statusCode, rawHeaders, () => response.resume(), statusMessage);
  });
  outgoing.prependListener("upgrade", ({ headers }: IncomingMessage, upstream: Socket) => {
    for (const name of Object.keys(headers)) if (name.startsWith("keyshift-")) delete headers[name];
    stopWatching();
    // http-proxy leaves one side open when the other is cut.
    upstream.once("close", () => client.destroySoon());
    if (client.destroyed) upstream.destroy();
    else client.once("close", () => upstream.destroySoon());
    reader.onTunnel();
  });
}
