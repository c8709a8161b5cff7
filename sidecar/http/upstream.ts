import type { Readable } from "node:stream";
import type * as Undici from "undici";
import type { Dial, DialOptions, Network } from "./network.js";
import { Pool } from "./undici.js";

/** Four times Node's default, so that the sidecar is not the strictest hop. */
export const MAX_HEADER_BYTES = 64 * 1024;
/** How much sooner than a server says it will, an idle connection is closed. It covers the latency. */
const IDLE_MARGIN_MS = 1000;
/** Balancers and NAT tables forget quiet connections, whatever the server promised. */
const MAX_IDLE_MS = 50_000;

export interface Outgoing {
  method: string;
  path: string;
  headers: string[];
  body: Buffer | Readable | null;
  /** Close the connection afterwards. */
  reset?: true;
}

/** undici's raw callbacks. Its newer ones build a header object for every response. */
export interface Receiver {
  onConnect(abort: (error?: Error) => void): void;
  onHeaders(status: number, headers: (Buffer | string)[], resume: () => void, reason: string): boolean;
  onData(chunk: Buffer): boolean;
  onComplete(trailers: (Buffer | string)[] | null): void;
  onError(error: Error): void;
}

/** One address that calls are sent to, with its connections. */
export class Upstream {
  readonly url: URL;
  /** The host and port, as in a `Host` header. */
  readonly authority: string;
  /** The path in front of every target. It has no trailing slash. */
  readonly prefix: string;
  readonly dial: Dial;
  readonly #network: Network;
  /** Constant, or undici would reconnect whenever `Host` changes. The dialler sets the real one. */
  readonly #servername: string;
  #pool: Undici.Pool | undefined;

  constructor(url: string, network: Network, options: DialOptions = {}) {
    this.url = new URL(url);
    this.authority = this.url.host;
    this.prefix = this.url.pathname.replace(/\/+$/, "");
    this.dial = network.dialler(this.url, options);
    this.#network = network;
    this.#servername = this.url.hostname;
  }

  #connections(): Undici.Pool {
    const { limits } = this.#network;
    this.#pool ??= new Pool(this.url.origin, {
      connect: ((_, done) => this.dial(done as Parameters<Dial>[0])) as Undici.buildConnector.connector,
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: limits.responseTimeout,
      // A quiet stream is not a dead one.
      bodyTimeout: 0,
      keepAliveTimeout: limits.upstreamIdleTimeout,
      keepAliveTimeoutThreshold: IDLE_MARGIN_MS,
      keepAliveMaxTimeout: MAX_IDLE_MS,
    });
    return this.#pool;
  }

  send({ method, path, headers, body, reset }: Outgoing, receiver: Receiver): void {
    const options = { method, path, headers, body, reset, servername: this.#servername };
    this.#connections().dispatch(options, receiver);
  }

  /** Closes the connections once their calls are done. A later call opens new ones. */
  release(): void {
    this.#pool?.close().catch(() => {});
    this.#pool = undefined;
  }
}
