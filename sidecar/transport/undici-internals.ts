// The undocumented parts of undici's client that the sidecar needs, each with its reason.
// connections.test.ts or real-http.test.ts, in test/sidecar, fails when an upgrade changes one of them.
import type { Socket } from "node:net";
import type * as Undici from "undici";
import { UNDICI_SYMBOLS } from "./private-modules.js";

interface Parser {
  onHeadersComplete(status: number, upgrade: boolean, keepAlive: boolean): number;
}

/**
 * undici drops the connection on `100 Continue`, which some servers send unasked, but skips any other interim
 * response. So it is told of another. Call this once undici has taken the socket.
 */
export function tolerateContinue(socket: Socket): void {
  const parser = (socket as unknown as Record<symbol, Parser | null | undefined>)[UNDICI_SYMBOLS.kParser];
  if (!parser) return;
  const original = parser.onHeadersComplete;
  parser.onHeadersComplete = (status, upgrade, keepAlive): number =>
    original.call(parser, status === 100 ? 102 : status, upgrade, keepAlive);
}

/**
 * undici cuts a chunked upload before the line end of its last chunk, and an ordinary close at that place sends
 * gunicorn 20 into an endless loop. So a socket is reset if it closes in mid-upload. Node cannot reset one with TLS.
 */
export function resetIfCutInUpload(socket: Socket): void {
  if ("encrypted" in socket) return;
  const destroy = socket._destroy;
  socket._destroy = (error, done): void => {
    const uploading = (socket as unknown as Record<symbol, boolean>)[UNDICI_SYMBOLS.kWriting];
    // `resetAndDestroy` sets the same property, but would lose the error.
    if (uploading && !socket.writableEnded) Object.assign(socket, { resetAndClosing: true });
    destroy.call(socket, error, done);
  };
}

/** Changes how long a client keeps its idle connection, which undici otherwise fixes when the client is made. */
export function setIdleTimeout(client: Undici.Client, timeoutMs: number): void {
  const { kKeepAliveDefaultTimeout, kKeepAliveMaxTimeout, kKeepAliveTimeoutValue } = UNDICI_SYMBOLS;
  Object.assign(client, {
    [kKeepAliveDefaultTimeout]: timeoutMs,
    [kKeepAliveMaxTimeout]: timeoutMs,
    [kKeepAliveTimeoutValue]: timeoutMs,
  });
}
