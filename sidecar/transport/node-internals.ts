// The undocumented parts of `node:http` that the sidecar needs, each with its reason.
// test/sidecar/private-apis.test.ts fails when a release of Node changes one of them.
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

/** `http.Server.close` would also cut idle connections, and with them any request that is already on its way. */
export function stopAccepting(server: Server): void {
  NetServer.prototype.close.call(server);
}
