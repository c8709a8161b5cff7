import type { Socket } from "node:net";
import type * as Undici from "undici";
import type { Settings } from "../config/settings.js";
import type { Dial, Dialer, DialOptions } from "./dialer.js";
import { type Abortable, MAX_HEADER_BYTES, type ResponseListener, type UpstreamRequest } from "./messages.js";
import type { ParsedHeaders } from "./parsed-headers.js";
import { UndiciPool } from "./private-modules.js";
import { ResponseReader, type UpstreamNaming } from "./response-reader.js";

/** An idle connection is closed this much sooner than its server says it will be, to cover the latency. */
const IDLE_MARGIN_MS = 1000;
/** Balancers and NAT tables forget quiet connections, whatever the server promised. */
const MAX_IDLE_MS = 50_000;

export interface UpstreamOptions extends DialOptions {
  /** Errors then say "the app", because callers of inbound must not learn its address. */
  isApp?: boolean;
}

export interface WholeResponse {
  status: number;
  headers: ParsedHeaders;
  body: Buffer;
}

/** One address that calls are sent to, with its pool of connections. */
export class Upstream {
  readonly url: URL;
  /** The host and port, as in a `Host` header. */
  readonly authority: string;
  /** The path in front of every target. It has no trailing slash. */
  readonly prefix: string;
  readonly #settings: Settings;
  readonly #dial: Dial;
  readonly #naming: UpstreamNaming;
  readonly #servername: string;
  #pool: Undici.Pool | undefined;

  constructor(url: string, settings: Settings, dialer: Dialer, options: UpstreamOptions) {
    this.url = new URL(url);
    this.authority = this.url.host;
    this.prefix = this.url.pathname.replace(/\/+$/, "");
    this.#settings = settings;
    this.#dial = dialer.to(this.url, options);
    this.#naming = options.isApp
      ? { name: "The app", unreachable: "app-unreachable" }
      : { name: this.authority, unreachable: "producer-unreachable" };
    this.#servername = this.url.hostname;
  }

  send(request: UpstreamRequest, listener: ResponseListener): Abortable {
    return this.#dispatch(request, listener, undefined);
  }

  /** Asks to switch `client` to another protocol. A response that declines goes to the listener like any other. */
  sendUpgrade(
    request: UpstreamRequest,
    client: Socket,
    protocol: string,
    listener: ResponseListener,
  ): Abortable {
    const reader = new ResponseReader(request, listener, this.#naming);
    const { authority, prefix } = this;
    const upgrade = { request, client, protocol, authority, prefix, dial: this.#dial };
    // Most sidecars never see an upgrade, so http-proxy is loaded on the first.
    import("./upgrade.js")
      .then(
        ({ tunnelUpgrade }) =>
          reader.finished || tunnelUpgrade(upgrade, reader, this.#settings.responseTimeout),
      )
      .catch((error) => listener.onResponseError(error));
    return reader;
  }

  /** A GET that is read whole. It closes its connection, so that a balancer may pick another replica for the next. */
  get(
    target: string,
    headers: string[],
    limits: { timeoutMs: number; maxBytes: number },
  ): Promise<WholeResponse> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<WholeResponse>((resolve, reject) => {
      const fail = (error: unknown): void => {
        reject(error);
        reader.abort();
      };
      const listener: ResponseListener = {
        onResponse: ({ status, headers }) => {
          const chunks: Buffer[] = [];
          let size = 0;
          return {
            write(chunk) {
              chunks.push(chunk);
              size += chunk.length;
              if (size > limits.maxBytes) throw new Error("The response is too large.");
              return true;
            },
            end: () => resolve({ status, headers, body: Buffer.concat(chunks) }),
          };
        },
        onResponseError: fail,
        onConnectionFailure: ({ error }) => reject(error),
        onTunnel: () => {},
      };
      const reader = this.#dispatch({ method: "GET", target, headers, body: null }, listener, true);
      timer = setTimeout(() => fail(new Error("The response took too long.")), limits.timeoutMs);
    }).finally(() => clearTimeout(timer));
  }

  /** Closes the connections once their calls are done. A later call opens new ones. */
  closeConnections(): void {
    this.#pool?.close().catch(() => {});
    this.#pool = undefined;
  }

  #dispatch(request: UpstreamRequest, listener: ResponseListener, reset: true | undefined): Abortable {
    const { method, target, headers, body } = request;
    const reader = new ResponseReader(request, listener, this.#naming);
    // Without a constant `servername`, an undocumented option, undici reconnects whenever `Host` changes.
    const options = {
      method,
      path: this.prefix + target,
      headers,
      body,
      reset,
      servername: this.#servername,
    };
    this.#pool ??= this.#openPool();
    this.#pool.dispatch(options, reader);
    return reader;
  }

  #openPool(): Undici.Pool {
    return new UndiciPool(this.url.origin, {
      connect: ((_, done) => this.#dial(done as Parameters<Dial>[0])) as Undici.buildConnector.connector,
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: this.#settings.responseTimeout,
      // A stream may be quiet for as long as it likes.
      bodyTimeout: 0,
      keepAliveTimeout: this.#settings.upstreamIdleTimeout,
      keepAliveTimeoutThreshold: IDLE_MARGIN_MS,
      keepAliveMaxTimeout: MAX_IDLE_MS,
    });
  }
}
