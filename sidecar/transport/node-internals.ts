// The undocumented parts of `node:http` and `node:net` that the sidecar needs, each with its reason.
// private-apis.test.ts or real-http.test.ts, in test/sidecar, fails when a release of Node changes one of them.
import { IncomingMessage, type Server, ServerResponse } from "node:http";
import { Server as NetServer, type Socket } from "node:net";
import { headerValue } from "../../src/util/headers.js";

/** Only a bodiless request for another protocol than HTTP itself is tunnelled. */
function wantsTunnel({ method, rawHeaders }: IncomingMessage): boolean {
  if (method === "CONNECT") return true;
  const length = headerValue(rawHeaders, "content-length") ?? "0";
  if (length !== "0" || headerValue(rawHeaders, "transfer-encoding") !== undefined) return false;
  return !/^(h2c?|HTTP\/|TLS\/)/i.test(headerValue(rawHeaders, "upgrade") ?? "h2c");
}

/**
 * Node keeps every request with `Upgrade` from the request handler, unless its `upgrade` property reads
 * false. Java's client offers h2c on ordinary calls, and those must be served as such.
 */
export class TunnelAwareRequest extends IncomingMessage {
  /** Not `#private`, because Node's constructor sets `upgrade` before a subclass has its fields. */
  declare offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && wantsTunnel(this);
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

/** The response that Node is writing to a socket. Tracking it ourselves would cost a listener for each call. */
export function responseInProgress(socket: Socket): ServerResponse | undefined {
  return (socket as Socket & { _httpMessage?: ServerResponse | null })._httpMessage ?? undefined;
}

/** Closes the connection after this response. Setting a header first would make Node merge repeated lines. */
export function closeAfter(response: ServerResponse): void {
  response.shouldKeepAlive = false;
}

/** False for an HTTP/1.0 caller. Node throws if trailers are announced on a response that it will not chunk. */
export function mayBeChunked(response: ServerResponse): boolean {
  return response.useChunkedEncodingByDefault;
}

/** Node gives an upgrade request no response object, but the upstream may decline with an ordinary response. */
export function responseForUpgrade(request: IncomingMessage, socket: Socket): ServerResponse {
  const response = new ServerResponse(request);
  closeAfter(response);
  response.assignSocket(socket);
  socket.on("drain", () => response.emit("drain"));
  return response.on("finish", () => socket.destroySoon());
}

/** Node otherwise drops the calls of a caller that has closed its sending side, and still waits for the answers. */
export function allowHalfOpen(server: Server): void {
  Object.assign(server, { httpAllowHalfOpen: true });
}

/** Node's own listeners on a socket that it reads HTTP from. */
const HTTP_LISTENER = /^(bound )?(socketOn(Data|End|Close|Drain|Timeout)|onSocket(Pause|Resume))$/;

/** Takes a socket from a parser that has failed, as Node itself does for an upgrade, and leaves it paused. */
export function detachParser(socket: Socket): void {
  for (const event of socket.eventNames()) {
    for (const listener of socket.listeners(event) as (() => void)[]) {
      if (!HTTP_LISTENER.test(listener.name)) continue;
      socket.off(event as string, listener);
      // This one frees the parser.
      if (event === "close") listener();
    }
  }
  socket.setTimeout(0).pause();
}

type WriteCallback = (error?: Error | null) => void;

/**
 * A server that refuses an upload answers and closes, so the next write fails. Node would then destroy the socket
 * with the answer unread. This holds the failure back until all that the server sent has been read.
 */
export function readBeforeWriteError(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  const afterReading =
    (done: WriteCallback): WriteCallback =>
    (error) => {
      if (error && !socket.readableEnded && !socket.destroyed) socket.once("end", () => done(error));
      else done(error);
    };
  socket._write = (chunk, encoding, done): void => write.call(socket, chunk, encoding, afterReading(done));
  socket._writev = (chunks, done): void => writev?.call(socket, chunks, afterReading(done));
}

/** Long enough for a caller to send the rest of an ordinary upload, or to notice the response. */
const LINGER_MS = 5000;

/**
 * Node calls `destroySoon` after a connection's last response. With an upload still arriving, that resets the
 * connection, and the caller may never read the response. This reads on for a while (RFC 9112, section 9.6).
 */
export function lingerOnClose(socket: Socket): void {
  socket.destroySoon = (): void => {
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.once("close", () => clearTimeout(timer)).end();
  };
}

/** `http.Server.close` would also cut idle connections, and with them any request that is already on its way. */
export function stopAccepting(server: Server): void {
  NetServer.prototype.close.call(server);
}
