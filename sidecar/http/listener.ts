import { createServer, IncomingMessage, type Server, ServerResponse, STATUS_CODES } from "node:http";
import { Server as NetServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { problemOf, SidecarError } from "../errors.js";
import type { Address, Credentials, Limits } from "../settings.js";
import { bind } from "./bind.js";
import { headerValue } from "./fields.js";
import { MAX_HEADER_BYTES } from "./upstream.js";

/** A busy client uses a connection again within this time, and is then told to close it. */
const IDLE_GRACE_MS = 500;
const DRAIN_POLL_MS = 25;

/** Only a bodiless request for another protocol than HTTP itself is tunnelled. Any other is served as it is. */
function wantsTunnel({ method, rawHeaders }: IncomingMessage): boolean {
  if (method === "CONNECT") return true;
  const length = headerValue(rawHeaders, "content-length") ?? "0";
  if (length !== "0" || headerValue(rawHeaders, "transfer-encoding") !== undefined) return false;
  return !/^(h2c?|HTTP\/|TLS\/)/i.test(headerValue(rawHeaders, "upgrade") ?? "h2c");
}

/** `node:http` takes every request with `Upgrade` from the request handler, unless `upgrade` reads false. */
export class Request extends IncomingMessage {
  declare offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && wantsTunnel(this);
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

export interface Handlers {
  /** Also takes upgrades, whose response is sent only if the tunnel is not made. */
  request(request: Request, response: ServerResponse): void;
  connect?(request: Request, socket: Socket): void;
  /** Counts a request that never became a call. */
  refused(error: SidecarError): void;
}

/** Answers on a socket that has no response object, and closes it. */
export function refuse(socket: Socket, error: SidecarError): void {
  const [headers, body] = problemOf(error);
  const lines = [...headers, "Content-Length", body.length, "Connection", "close"].map((part, index) =>
    index % 2 === 0 ? `${part}: ` : `${part}\r\n`,
  );
  socket.write(`HTTP/1.1 ${error.status} ${STATUS_CODES[error.status]}\r\n${lines.join("")}\r\n${body}`);
  socket.destroySoon();
}

function parseError({ code = "" }: NodeJS.ErrnoException): SidecarError | undefined {
  if (code === "HPE_HEADER_OVERFLOW")
    return new SidecarError("headers-too-large", "The headers are too large.");
  if (code === "ERR_HTTP_REQUEST_TIMEOUT")
    return new SidecarError("request-timeout", "The headers took too long.");
  if (!code.startsWith("HPE_") || code === "HPE_INVALID_EOF_STATE") return undefined;
  return new SidecarError("bad-request", `The request is not valid HTTP (${code}).`);
}

function responseOn(request: Request, socket: Socket): ServerResponse {
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  socket.on("drain", () => response.emit("drain"));
  return response.on("finish", () => socket.destroySoon());
}

/** A socket with the response that `node:http` is writing to it. */
type ServedSocket = Socket & { _httpMessage?: ServerResponse | null };

/** The inbound or the outbound port. */
export class Listener {
  /** Set once responses should close their connections. */
  draining = false;
  /** The number of requests so far. */
  served = 0;
  readonly #server: Server;
  readonly #sockets = new Set<ServedSocket>();
  /** Sockets that carry bytes of another protocol, and so are never idle. */
  readonly #tunnels = new WeakSet<Socket>();

  static async create(limits: Limits, tls: Credentials | undefined, handlers: Handlers): Promise<Listener> {
    const options = {
      IncomingMessage: Request,
      maxHeaderSize: MAX_HEADER_BYTES,
      keepAliveTimeout: limits.idleTimeout,
      headersTimeout: limits.bodyTimeout,
      // An upload may take as long as it likes.
      requestTimeout: 0,
      requireHostHeader: false,
      // So that a peer that vanished does not hold a quiet stream for ever.
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
    };
    if (tls === undefined) return new Listener(createServer(options) as Server, "connection", handlers);
    const https = await import("node:https");
    const server = https.createServer({ ...options, ...tls, requestCert: tls.ca !== undefined });
    return new Listener(server as Server, "secureConnection", handlers);
  }

  private constructor(server: Server, connected: string, handlers: Handlers) {
    this.#server = server;
    // The size of the headers is limited. Past a limit on their number, Node would drop the rest in silence.
    server.maxHeadersCount = 0;
    const serve = (request: IncomingMessage, response: ServerResponse): void => {
      this.served += 1;
      if (request.url === "*" && request.method === "OPTIONS") response.writeHead(204).end();
      else handlers.request(request as Request, response);
    };
    const takeOver = (request: Request, socket: ServedSocket, head: Buffer): void => {
      socket.on("error", () => {});
      // It was pipelined behind a call whose response is still due.
      if (socket._httpMessage) return void socket.destroy();
      if (head.length > 0) socket.unshift(head);
      if (request.method !== "CONNECT") return void serve(request, responseOn(request, socket));
      if (handlers.connect === undefined) {
        return void refuse(socket, new SidecarError("bad-request", "This port is not a proxy."));
      }
      this.#tunnels.add(socket);
      handlers.connect(request, socket);
    };
    server.on("request", serve).on("checkExpectation", serve).on("upgrade", takeOver).on("connect", takeOver);
    server.on(connected, (socket: Socket) => {
      if (!this.#sockets.has(socket)) socket.once("close", () => this.#sockets.delete(socket));
      this.#sockets.add(socket);
    });
    server.on("clientError", (cause: Error, socket: ServedSocket) => {
      const error = parseError(cause);
      if (error === undefined || !socket.writable || socket._httpMessage?.headersSent)
        return void socket.destroy();
      handlers.refused(error);
      refuse(socket, error);
    });
  }

  get connections(): number {
    return this.#sockets.size;
  }

  get busy(): boolean {
    return [...this.#sockets].some((socket) => socket._httpMessage);
  }

  listen(address: Address, flag: string): Promise<Address> {
    return bind(this.#server, address, flag);
  }

  /** Reads what follows a CONNECT as further requests. */
  adopt(socket: Socket): void {
    this.#tunnels.delete(socket);
    this.#server.emit("connection", socket);
    socket.resume();
  }

  /** Takes no new connections, and waits until the open ones are done or the deadline has passed. */
  async drain(deadline: number): Promise<void> {
    this.draining = true;
    // `http.Server.close` would cut idle connections at once, and with them any request already on its way.
    NetServer.prototype.close.call(this.#server);
    const graceEnd = performance.now() + IDLE_GRACE_MS;
    let idle = new Set<Socket>();
    while (this.#sockets.size > 0 && performance.now() < deadline) {
      await sleep(DRAIN_POLL_MS);
      if (performance.now() < graceEnd) continue;
      const wasIdle = idle;
      idle = new Set(
        [...this.#sockets].filter((socket) => !socket._httpMessage && !this.#tunnels.has(socket)),
      );
      for (const socket of idle) if (wasIdle.has(socket)) socket.destroy();
    }
    for (const socket of this.#sockets) socket.destroy();
  }
}
