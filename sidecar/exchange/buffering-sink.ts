import type { BodyFault } from "../errors.js";
import type { BodySink, UpstreamResponse } from "../transport/messages.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { decodeWholeBody } from "./bodies.js";
import type { Exchange } from "./exchange.js";
import { HOLD_MS, type HoldPolicy } from "./hold-policy.js";

export interface BufferedBodyHandler {
  /** Takes the body without its content coding, and the body as it came. */
  onBody(decoded: Buffer[], raw: Buffer[], trailers: string[] | undefined): void;
  /** The body cannot be had whole. This throws, or returns a sink that gets it as it came, from `response`. */
  onFault(fault: BodyFault, response: UpstreamResponse): BodySink;
}

/** Collects and decodes a response's body, within the limits on size, memory and time. */
export class BufferingSink implements BodySink {
  readonly #exchange: Exchange;
  readonly #response: UpstreamResponse;
  readonly #policy: HoldPolicy;
  readonly #handler: BufferedBodyHandler;
  readonly #mayBeEndless: boolean;
  readonly #onTimeout = (): void => this.#giveUp("stalled");
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #ending: { trailers: string[] | undefined } | undefined = undefined;
  #fallback: BodySink | undefined = undefined;

  constructor(
    exchange: Exchange,
    response: UpstreamResponse,
    policy: HoldPolicy,
    handler: BufferedBodyHandler,
  ) {
    const { contentLength } = response.headers;
    this.#exchange = exchange;
    this.#response = response;
    this.#policy = policy;
    this.#handler = handler;
    this.#mayBeEndless = policy.hasFallback && contentLength === UNKNOWN_LENGTH;
    if (contentLength > policy.maxBytes) this.#giveUp("too-large");
    else if (this.#mayBeEndless) exchange.setDeadline(HOLD_MS, this.#onTimeout);
    else this.#awaitMore();
  }

  write(chunk: Buffer): boolean {
    if (this.#fallback !== undefined && this.#chunks.length === 0) return this.#fallback.write(chunk);
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    const fits = this.#exchange.reserveBytes(chunk.length);
    if (this.#fallback !== undefined) return false;
    if (this.#size > this.#policy.maxBytes) this.#giveUp("too-large");
    else if (this.#size === this.#response.headers.contentLength) return true;
    else if (fits) this.#awaitMore();
    else {
      this.#awaitRoom();
      return false;
    }
    return true;
  }

  end(trailers: string[] | undefined): void {
    const exchange = this.#exchange;
    const raw = this.#chunks;
    const { contentEncoding } = this.#response.headers;
    if (this.#fallback !== undefined && raw.length === 0) return void this.#fallback.end(trailers);
    this.#ending = { trailers };
    if (this.#fallback !== undefined) return;
    exchange.clearDeadline();
    if (contentEncoding === undefined) return void this.#handler.onBody(raw, raw, trailers);
    decodeWholeBody(exchange, "response", raw, contentEncoding, this.#policy, (decoded) => {
      if (typeof decoded === "string") this.#giveUp(decoded);
      else this.#handler.onBody(decoded, raw, trailers);
    });
  }

  #awaitMore(): void {
    if (!this.#mayBeEndless)
      this.#exchange.setDeadline(this.#exchange.context.settings.bodyTimeout, this.#onTimeout);
  }

  #awaitRoom(): void {
    const exchange = this.#exchange;
    if (!this.#mayBeEndless) exchange.clearDeadline();
    const timeoutMs = this.#policy.hasFallback ? HOLD_MS : exchange.context.settings.bodyTimeout;
    exchange.waitForRoom(timeoutMs, "response", (hasRoom) => {
      if (this.#fallback !== undefined || this.#ending !== undefined) return;
      if (!hasRoom) return void this.#giveUp("overloaded");
      this.#awaitMore();
      this.#response.resume();
    });
  }

  #giveUp(fault: BodyFault): void {
    const resume = (): void => this.#exchange.run(() => this.#replay(), "response");
    this.#exchange.clearDeadline();
    this.#fallback = this.#handler.onFault(fault, { ...this.#response, resume });
    if (this.#chunks.length > 0 || this.#ending !== undefined) this.#replay();
  }

  /** Hands what was collected to the fallback as fast as that takes it, and then lets the rest follow. */
  #replay(): void {
    const exchange = this.#exchange;
    const fallback = this.#fallback as BodySink;
    if (!exchange.downstream.output.writableNeedDrain) exchange.clearDeadline();
    for (let chunk = this.#chunks.shift(); chunk !== undefined; chunk = this.#chunks.shift()) {
      exchange.releaseBytes(chunk.length);
      if (!fallback.write(chunk) && this.#chunks.length > 0) return void exchange.awaitReader();
    }
    if (this.#ending === undefined) this.#response.resume();
    else fallback.end(this.#ending.trailers);
  }
}
