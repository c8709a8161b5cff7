// The places that a response's body can go: straight to the caller, or on hold.
import { withoutHeaders } from "../../src/util/headers.js";
import type { Downstream } from "../transport/downstream.js";
import { type BodySink, SOCKET_READ_BYTES, type UpstreamResponse } from "../transport/messages.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { decodedStart } from "./content-coding.js";
import type { Exchange } from "./exchange.js";
import { HOLD_MS } from "./hold-policy.js";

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

/** Picks a body's sink by its first bytes, or without them if they cannot be decoded or are slow to come. */
export class PeekingSink implements BodySink {
  readonly #exchange: Exchange;
  readonly #choose: (start: Buffer | undefined) => BodySink;
  readonly #encoding: string | undefined;
  #sink: BodySink | undefined;

  constructor(
    exchange: Exchange,
    { headers }: UpstreamResponse,
    choose: (start: Buffer | undefined) => BodySink,
  ) {
    this.#exchange = exchange;
    this.#choose = choose;
    this.#encoding = headers.contentEncoding;
    const timeoutMs =
      headers.contentLength === UNKNOWN_LENGTH ? HOLD_MS : exchange.context.settings.bodyTimeout;
    exchange.setDeadline(timeoutMs, () => this.#sinkFor(undefined));
  }

  #sinkFor(first: Buffer | undefined): BodySink {
    if (this.#sink === undefined) {
      this.#exchange.clearDeadline();
      this.#sink = this.#choose(decodedStart(first, this.#encoding));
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
