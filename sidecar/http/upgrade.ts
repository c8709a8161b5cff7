import { Agent, type ClientRequest, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import httpProxy from "http-proxy";
import { headerValue } from "./fields.js";
import { MAX_HEADER_BYTES, type Outgoing, type Receiver, type Upstream } from "./upstream.js";

const NOTHING = Buffer.alloc(0);

/** Starts http-proxy's tunnel, and returns its request before anything of it is sent. */
function open(upstream: Upstream, outgoing: Outgoing, client: IncomingMessage): ClientRequest {
  const proxy = httpProxy.createProxyServer();
  // Its other passes hang up on any protocol but WebSocket.
  const passes = proxy as unknown as { wsPasses: { name: string }[] };
  passes.wsPasses = passes.wsPasses.filter(({ name }) => name === "stream");

  let opened: ClientRequest | undefined;
  proxy.on("proxyReqWs", (request) => {
    opened = Object.assign(request, { maxHeaderSize: MAX_HEADER_BYTES });
    // http-proxy would merge repeated slashes and repeated headers.
    request.path = outgoing.path;
    for (let index = 0; index < outgoing.headers.length; index += 2) {
      const name = outgoing.headers[index] as string;
      if (name !== "host") request.appendHeader(name, outgoing.headers[index + 1] as string);
    }
  });
  // The dialler does TLS, so to http-proxy every upstream is plain.
  const agent = Object.assign(new Agent(), {
    createConnection: (_: unknown, done: Parameters<Upstream["dial"]>[0]): void => upstream.dial(done),
  });
  const host = headerValue(outgoing.headers, "host") ?? upstream.authority;
  const headers = { host, connection: "Upgrade", upgrade: client.headers.upgrade };
  const request = { method: outgoing.method, url: "/", headers } as IncomingMessage;
  proxy.ws(request, client.socket, NOTHING, { target: "http://upstream", agent }, () => {});
  return opened as ClientRequest;
}

/** A hang-up shows only once the bytes before it are read. The function that is returned puts them back. */
function watchForHangUp(socket: Socket): () => void {
  let early = NOTHING;
  const keep = (chunk: Buffer): void => {
    early = Buffer.concat([early, chunk]);
    if (early.length > MAX_HEADER_BYTES) socket.pause();
  };
  const hangUp = (): void => void socket.destroy();
  if (socket.readableEnded) hangUp();
  socket.on("data", keep).once("end", hangUp).resume();
  return () => {
    socket.pause().off("data", keep).off("end", hangUp);
    if (early.length > 0 && !socket.destroyed) socket.unshift(early);
    early = NOTHING;
  };
}

/**
 * Sends an upgrade request. If the upstream agrees, http-proxy joins the two sockets. Any other
 * answer goes to the receiver like that of an ordinary call, so it can be converted or retried.
 */
export function upgrade(
  upstream: Upstream,
  outgoing: Outgoing,
  client: IncomingMessage,
  receiver: Receiver & { onTunnel(): void },
  timeout: number,
): void {
  const { socket } = client;
  const request = open(upstream, outgoing, client).removeAllListeners("response").removeAllListeners("error");
  const stopWatching = watchForHangUp(socket);
  request.on("error", (error) => {
    stopWatching();
    receiver.onError(error);
  });
  request.once("socket", () => receiver.onConnect((error) => request.destroy(error)));
  request.setTimeout(timeout, () => {
    request.destroy(Object.assign(new Error("No answer."), { code: "UND_ERR_HEADERS_TIMEOUT" }));
  });
  request.on("response", (response) => {
    const { statusCode = 0, rawHeaders, statusMessage = "" } = response;
    request.setTimeout(0);
    stopWatching();
    response.on("error", (error) => receiver.onError(error));
    response.on("data", (chunk: Buffer) => receiver.onData(chunk) || response.pause());
    response.on("end", () => receiver.onComplete(response.rawTrailers));
    if (!receiver.onHeaders(statusCode, rawHeaders, () => response.resume(), statusMessage)) response.pause();
  });
  request.prependListener("upgrade", ({ headers }: IncomingMessage, far: Socket) => {
    for (const name of Object.keys(headers)) if (name.startsWith("keyshift-")) delete headers[name];
    stopWatching();
    // http-proxy leaves one side open when the other is cut.
    far.once("close", () => socket.destroySoon());
    if (socket.destroyed) far.destroy();
    else socket.once("close", () => far.destroySoon());
    receiver.onTunnel();
  });
}
