// The places that a response's body can go: straight to the caller, into memory, or on hold.
import { withoutHeaders } from "../../src/util/headers.js";
import { type BodyFault, bodyError, type SidecarError } from "../errors.js";
import type { Downstream } from "../transport/downstream.js";
import { type BodySink, SOCKET_READ_BYTES, type UpstreamResponse } from "../transport/messages.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { STREAM_AFTER_MS } from "./destination.js";
import type { Exchange } from "./exchange.js";

/** Writes an upstream's status with these headers, in the framing that `length` calls for. */
export function writeResponseHead(
  exchange: Exchange,
  { status, reason, headers: { hasTrailer }, bodiless }: UpstreamResponse,
  headers: string[],
  length: number,
): void {
  // Trailers may be announced only where they can follow.
  const dropsTrailers =
    hasTrailer && (length !== UNKNOWN_LENGTH || bodiless || !exchange.downstream.acceptsTrailers);
  exchange.writeHead(status, reason, dropsTrailers ? withoutHeaders(headers, ["trailer"]) : headers, length);
}

/** Writes the head, and streams the body to the caller as it is, with back-pressure. */
export class PassthroughSink implements BodySink {
  readonly #downstream: Downstream;
  readonly #resume: () => void;
  #remainingBytes: number;
  #lastChunk: Buffer | undefined = undefined;
  #listensForDrain = false;

  constructor(exchange: Exchange, response: UpstreamResponse, headers: string[]) {
    const length = response.headers.contentLength;
    this.#downstream = exchange.downstream;
    this.#resume = response.resume;
    this.#remainingBytes = length;
    writeResponseHead(exchange, response, headers, length);
    if (length === UNKNOWN_LENGTH || length > SOCKET_READ_BYTES) this.#downstream.flushHead();
  }

  write(chunk: Buffer): boolean {
    const { output } = this.#downstream;
    this.#remainingBytes -= chunk.length;
    if (this.#remainingBytes === 0) {
      // `end` follows at once, and sends this chunk in the same write.
      this.#lastChunk = chunk;
      return true;
    }
    if (output.write(chunk)) return true;
    if (!this.#listensForDrain) output.on("drain", this.#resume);
    this.#listensForDrain = true;
    return false;
  }

  end(trailers: string[] | undefined): void {
    // The upstream connection now serves other calls, which this one must not resume.
    if (this.#listensForDrain) this.#downstream.output.off("drain", this.#resume);
    this.#downstream.end(this.#lastChunk, trailers);
  }
}

export interface BufferedBodyHandler {
  /** Takes the body without its content coding, and the body as it came. */
  onBody(decoded: Buffer[], raw: Buffer[], trailers: string[] | undefined): void;
  /** The body cannot be had whole. This throws, or returns the sink that is to get it as it came. */
  onFault(error: SidecarError): BodySink;
}

/** Collects and decodes a body, within the limits on size, memory and time. */
export class BufferingSink implements BodySink {
  readonly #exchange: Exchange;
  readonly #response: UpstreamResponse;
  readonly #handler: BufferedBodyHandler;
  /** A body that is not required and has no length may be an endless stream, which must not be held up for long. */
  readonly #mayBeStream: boolean;
  readonly #onTimeout = (): void => this.#giveUp("stalled");
  #chunks: Buffer[] = [];
  #size = 0;
  #fallback: BodySink | undefined = undefined;

  constructor(
    exchange: Exchange,
    response: UpstreamResponse,
    required: boolean,
    handler: BufferedBodyHandler,
  ) {
    const { maxBody, bodyTimeout } = exchange.context.settings;
    const { contentLength } = response.headers;
    this.#exchange = exchange;
    this.#response = response;
    this.#handler = handler;
    this.#mayBeStream = !required && contentLength === UNKNOWN_LENGTH;
    if (contentLength > maxBody) this.#giveUp("too-large");
    else exchange.setDeadline(this.#mayBeStream ? STREAM_AFTER_MS : bodyTimeout, this.#onTimeout);
  }

  write(chunk: Buffer): boolean {
    if (this.#fallback !== undefined) return this.#fallback.write(chunk);
    const exchange = this.#exchange;
    const { maxBody, bodyTimeout } = exchange.context.settings;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    const fits = exchange.reserveBytes(chunk.length);
    if (this.#size > maxBody) this.#giveUp("too-large");
    else if (this.#size === this.#response.headers.contentLength) return true;
    else if (!fits) this.#giveUp("overloaded");
    else if (!this.#mayBeStream) exchange.setDeadline(bodyTimeout, this.#onTimeout);
    return true;
  }

  end(trailers: string[] | undefined): void {
    if (this.#fallback !== undefined) return void this.#fallback.end(trailers);
    const exchange = this.#exchange;
    const raw = this.#chunks;
    const { contentEncoding } = this.#response.headers;
    exchange.clearDeadline();
    if (contentEncoding === undefined) return void this.#handler.onBody(raw, raw, trailers);
    const onDecoded = (decoded: Buffer[] | BodyFault): void => {
      if (typeof decoded !== "string") return void this.#handler.onBody(decoded, raw, trailers);
      this.#giveUp(decoded);
      this.end(trailers);
    };
    exchange.when(exchange.context.decoder.decode(raw, contentEncoding, exchange), onDecoded, "response");
  }

  #giveUp(fault: BodyFault): void {
    const exchange = this.#exchange;
    exchange.clearDeadline();
    this.#fallback = this.#handler.onFault(bodyError("response", fault));
    for (const chunk of this.#chunks) this.#fallback.write(chunk);
    this.#chunks = [];
    // The bytes are still in memory until the caller has read them.
    const { output } = exchange.downstream;
    const release = (): void => exchange.releaseBytes(this.#size);
    if (output.writableNeedDrain) output.once("drain", release);
    else release();
  }
}

/** Picks a body's sink by its first bytes, or without them if a content coding hides them or they are slow to come. */
export class PeekingSink implements BodySink {
  readonly #exchange: Exchange;
  readonly #choose: (start: Buffer | undefined) => BodySink;
  #sink: BodySink | undefined;

  constructor(
    exchange: Exchange,
    { headers }: UpstreamResponse,
    choose: (start: Buffer | undefined) => BodySink,
  ) {
    this.#exchange = exchange;
    this.#choose = choose;
    if (headers.contentEncoding !== undefined) this.#sinkFor(undefined);
    else exchange.setDeadline(exchange.context.settings.bodyTimeout, () => this.#sinkFor(undefined));
  }

  #sinkFor(start: Buffer | undefined): BodySink {
    if (this.#sink === undefined) {
      this.#exchange.clearDeadline();
      this.#sink = this.#choose(start);
    }
    return this.#sink;
  }

  write(chunk: Buffer): boolean {
    return this.#sinkFor(chunk).write(chunk);
  }

  end(trailers: string[] | undefined): void {
    this.#sinkFor(undefined).end(trailers);
  }
}

/** Pauses a body until it is known where it goes. */
export class DeferredSink implements BodySink {
  readonly #response: UpstreamResponse;
  readonly #chunks: Buffer[] = [];
  #ending: { trailers: string[] | undefined } | undefined;
  #sink: BodySink | undefined;

  constructor(response: UpstreamResponse) {
    this.#response = response;
  }

  write(chunk: Buffer): boolean {
    if (this.#sink !== undefined) return this.#sink.write(chunk);
    this.#chunks.push(chunk);
    return false;
  }

  end(trailers: string[] | undefined): void {
    if (this.#sink === undefined) this.#ending = { trailers };
    else this.#sink.end(trailers);
  }

  continueInto(sink: BodySink): void {
    this.#sink = sink;
    for (const chunk of this.#chunks.splice(0)) sink.write(chunk);
    if (this.#ending === undefined) this.#response.resume();
    else sink.end(this.#ending.trailers);
  }
}
