import type { Socket } from "node:net";
import type * as Undici from "undici";
import type { Settings } from "../config/settings.js";
import type { Dial } from "./dialer.js";
import { readBeforeWriteError } from "./node-internals.js";
import { UndiciClient } from "./private-modules.js";
import { resetIfCutInUpload, setIdleTimeout, tolerateContinue } from "./undici-internals.js";

/** An idle connection is closed this much sooner than its server says it will be, to cover the latency. */
const IDLE_MARGIN_MS = 1000;
/** Balancers and NAT tables forget quiet connections, whatever the server promised. */
const MAX_IDLE_MS = 50_000;
/** Up to this share is taken off a connection's age, so that those that opened together do not close together. */
const AGE_JITTER = 0.25;

export interface ConnectionEvents {
  /** Its call is over. */
  onFree(connection: Connection): void;
  /** It has closed or grown too old. A call may still be under way on it. */
  onExpired(connection: Connection): void;
}

/** One connection to an upstream. It opens with the first request, and carries one at a time. */
export class Connection {
  readonly #client: Undici.Client;
  readonly #settings: Settings;
  readonly #events: ConnectionEvents;
  #socket: Socket | undefined = undefined;
  #retired = false;

  constructor(origin: string, dial: Dial, settings: Settings, events: ConnectionEvents) {
    this.#settings = settings;
    this.#events = events;
    this.#client = new UndiciClient(origin, {
      connect: (_, done) =>
        dial((error, socket) => {
          if (socket === null) return done(error as Error, null);
          this.#track(socket);
          done(null, socket);
          tolerateContinue(socket);
        }),
      maxHeaderSize: settings.maxHeaderSize,
      headersTimeout: settings.responseTimeout,
      // A stream may be quiet for as long as it likes.
      bodyTimeout: 0,
      keepAliveTimeout: settings.upstreamIdleTimeout,
      keepAliveTimeoutThreshold: IDLE_MARGIN_MS,
      keepAliveMaxTimeout: MAX_IDLE_MS,
    }).on("drain", () => events.onFree(this));
  }

  /** Bytes that are still unsent belong to an upload that the server answered without reading it. */
  get reusable(): boolean {
    return !this.#retired && this.#socket?.writable === true && this.#socket.writableLength === 0;
  }

  #track(socket: Socket): void {
    const { maxConnectionAge } = this.#settings;
    const age = maxConnectionAge * (1 - AGE_JITTER * Math.random());
    const timer = age === 0 ? undefined : setTimeout(() => this.retire(), age).unref();
    this.#socket = socket;
    readBeforeWriteError(socket);
    resetIfCutInUpload(socket);
    socket.once("close", () => {
      clearTimeout(timer);
      this.#events.onExpired(this);
    });
  }

  dispatch(options: Undici.Dispatcher.DispatchOptions, handler: Undici.Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  /** It is given no further shared call. One that is under way goes on. */
  retire(): void {
    this.#retired = true;
    this.#events.onExpired(this);
  }

  /** Tells the server that nothing more will be sent. The response can still come. */
  halfClose(): void {
    this.#socket?.end();
  }

  /** Keeps it open for as long as a caller's idle connection, unless the server names a shorter time. */
  keepOpen(): void {
    setIdleTimeout(this.#client, this.#settings.idleTimeout);
  }

  /** Closes it once its call is done. */
  close(): void {
    this.#client.close().catch(() => {});
  }
}
