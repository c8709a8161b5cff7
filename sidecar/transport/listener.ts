import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Address } from "../../src/util/addresses.js";
import type { Settings, TlsCredentials } from "../config/settings.js";
import { SidecarError } from "../errors.js";
import { bind } from "./bind.js";
import { Downstream, type ResponseOwner, refuseSocket } from "./downstream.js";
import { MAX_HEADER_BYTES } from "./messages.js";
import {
  responseForUpgrade,
  responseInProgress,
  stopAccepting,
  TunnelAwareRequest,
} from "./node-internals.js";

/** While draining, a busy client gets this long to use its connection again and be told to close it. */
const IDLE_GRACE_MS = 500;
const DRAIN_POLL_MS = 25;

export interface ListenerHandlers {
  /** Also takes upgrade requests, whose response is sent only if no tunnel is made. */
  onRequest(downstream: Downstream): void;
  /** Without this, CONNECT is refused. */
  onConnect?(authority: string, socket: Socket): void;
  /** Hears of a request that the listener refused itself, because it is not valid HTTP. */
  onMalformed(error: SidecarError): void;
}

/** Undefined where the caller has gone, so that there is nobody to answer. */
function parserError({ code = "" }: NodeJS.ErrnoException): SidecarError | undefined {
  if (code === "HPE_HEADER_OVERFLOW")
    return new SidecarError("headers-too-large", "The headers are too large.");
  if (code === "ERR_HTTP_REQUEST_TIMEOUT")
    return new SidecarError("request-timeout", "The headers took too long.");
  if (!code.startsWith("HPE_") || code === "HPE_INVALID_EOF_STATE") return undefined;
  return new SidecarError("bad-request", `The request is not valid HTTP (${code}).`);
}

/** The inbound or the outbound port: it accepts connections, hands their requests on, and drains. */
export class Listener implements ResponseOwner {
  readonly #server: Server;
  readonly #handlers: ListenerHandlers;
  readonly #sockets = new Set<Socket>();
  /** Sockets that carry bytes of another protocol, and so never count as idle. */
  readonly #tunnels = new WeakSet<Socket>();
  #endings: { response: ServerResponse; lastChunk: Buffer | undefined }[] = [];
  #draining = false;
  #requestCount = 0;

  static async create(
    { idleTimeout, bodyTimeout }: Settings,
    tls: TlsCredentials | undefined,
    handlers: ListenerHandlers,
  ): Promise<Listener> {
    const options = {
      IncomingMessage: TunnelAwareRequest,
      maxHeaderSize: MAX_HEADER_BYTES,
      keepAliveTimeout: idleTimeout,
      headersTimeout: bodyTimeout,
      // An upload may take as long as it likes.
      requestTimeout: 0,
      requireHostHeader: false,
      // TCP keep-alive, so that a peer that vanished does not hold a quiet stream for ever.
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
    };
    if (tls === undefined) return new Listener(createServer(options) as Server, "connection", handlers);
    const https = await import("node:https");
    const server = https.createServer({ ...options, ...tls, requestCert: tls.ca !== undefined });
    return new Listener(server as Server, "secureConnection", handlers);
  }

  constructor(
    server: Server,
    connectionEvent: "connection" | "secureConnection",
    handlers: ListenerHandlers,
  ) {
    this.#server = server;
    this.#handlers = handlers;
    // Only the size of the headers is limited. Past a limit on their number, Node would drop the rest in silence.
    server.maxHeadersCount = 0;
    server.on(connectionEvent, this.#track).on("clientError", this.#onClientError);
    server.on("request", this.#serve).on("checkExpectation", this.#serve);
    server.on("upgrade", this.#takeOver).on("connect", this.#takeOver);
  }

  listen(address: Address, flag: string): Promise<Address> {
    return bind(this.#server, address, flag);
  }

  get draining(): boolean {
    return this.#draining;
  }

  get requestCount(): number {
    return this.#requestCount;
  }

  get connectionCount(): number {
    return this.#sockets.size;
  }

  /** Whether any response is still due. */
  get busy(): boolean {
    return [...this.#sockets].some(responseInProgress);
  }

  readonly #track = (socket: Socket): void => {
    if (!this.#sockets.has(socket)) socket.once("close", () => this.#sockets.delete(socket));
    this.#sockets.add(socket);
  };

  readonly #serve = (request: IncomingMessage, response: ServerResponse): void => {
    this.#requestCount += 1;
    if (request.url === "*" && request.method === "OPTIONS") response.writeHead(204).end();
    else this.#handlers.onRequest(new Downstream(request as TunnelAwareRequest, response, this));
  };

  /** Node stops reading HTTP from the socket of an upgrade or a CONNECT, and hands it over. */
  readonly #takeOver = (request: IncomingMessage, socket: Socket, unread: Buffer): void => {
    socket.on("error", () => {});
    // The request was pipelined behind one whose response is still due.
    if (responseInProgress(socket) !== undefined) return void socket.destroy();
    if (unread.length > 0) socket.unshift(unread);
    if (request.method !== "CONNECT") return void this.#serve(request, responseForUpgrade(request, socket));
    if (this.#handlers.onConnect === undefined) {
      return void refuseSocket(socket, new SidecarError("bad-request", "This port is not a proxy."));
    }
    this.#tunnels.add(socket);
    this.#handlers.onConnect(request.url as string, socket);
  };

  readonly #onClientError = (cause: Error, socket: Socket): void => {
    const error = parserError(cause);
    if (error === undefined || !socket.writable || responseInProgress(socket)?.headersSent) {
      return void socket.destroy();
    }
    this.#handlers.onMalformed(error);
    refuseSocket(socket, error);
  };

  /** Reads what follows a CONNECT as further requests. */
  resumeHttp(socket: Socket): void {
    this.#tunnels.delete(socket);
    this.#server.emit("connection", socket);
    socket.resume();
  }

  /**
   * Ends a response once this turn of the event loop has read all that it can. Writes that follow
   * each other wake the reading process once, not once each.
   */
  endSoon(response: ServerResponse, lastChunk: Buffer | undefined): void {
    if (this.#endings.push({ response, lastChunk }) === 1) setImmediate(this.#endAll);
  }

  readonly #endAll = (): void => {
    const endings = this.#endings;
    this.#endings = [];
    for (const { response, lastChunk } of endings) response.end(lastChunk);
  };

  /** Takes no new connections, and waits until the open ones are done or `performance.now()` passes the deadline. */
  async drain(deadline: number): Promise<void> {
    this.#draining = true;
    stopAccepting(this.#server);
    const graceEnd = performance.now() + IDLE_GRACE_MS;
    let idle = new Set<Socket>();
    while (this.#sockets.size > 0 && performance.now() < deadline) {
      await sleep(DRAIN_POLL_MS);
      if (performance.now() < graceEnd) continue;
      // A socket must be idle at two polls in a row, as its last bytes or its next request may be on their way.
      const wasIdle = idle;
      idle = new Set([...this.#sockets].filter((socket) => this.#isIdle(socket)));
      for (const socket of idle) if (wasIdle.has(socket)) socket.destroy();
    }
    for (const socket of this.#sockets) socket.destroy();
  }

  #isIdle(socket: Socket): boolean {
    return responseInProgress(socket) === undefined && !this.#tunnels.has(socket);
  }
}
