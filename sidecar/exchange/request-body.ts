import { PassThrough, type Readable } from "node:stream";
import { type BodyFault, bodyError, SidecarError } from "../errors.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { joinChunks } from "./bodies.js";
import { type BodyAccess, type BufferPolicy, STREAM_AFTER_MS } from "./destination.js";
import type { Exchange } from "./exchange.js";
import type { StreamedBody } from "./sender.js";

/** Takes the reason why the body is still not whole, if it is not. */
type OnRead = (fault?: BodyFault) => void;

/** Whether a timeout limits the whole read, or each pause in it. */
type TimeoutKind = "total" | "pause";

/**
 * The body of a request. It is read only as far as some step needs. A body that has been read whole
 * can be sent any number of times; any other is streamed once, starting with what has been read.
 */
export class RequestBody implements BodyAccess {
  readonly #exchange: Exchange;
  /** What has arrived and has not been streamed. */
  #chunks: Buffer[] = [];
  #size = 0;
  #declaredLength: number;
  #complete: boolean;
  #decoded: Buffer[] | undefined = undefined;
  #validated = false;
  #stopReading: (() => void) | undefined = undefined;

  constructor(exchange: Exchange) {
    const { contentLength, transferEncoding } = exchange.downstream.headers;
    this.#exchange = exchange;
    this.#declaredLength = transferEncoding === undefined ? Math.max(contentLength, 0) : UNKNOWN_LENGTH;
    this.#complete = this.#declaredLength === 0;
  }

  get complete(): boolean {
    return this.#complete;
  }

  get empty(): boolean {
    return this.#complete && this.#size === 0;
  }

  /** A body is validated once, however many attempts it takes. */
  get validated(): boolean {
    return this.#validated;
  }

  markValidated(): void {
    this.#validated = true;
  }

  /** Reads as much as the policy allows, and then goes on whether or not the body is whole. */
  buffer({ maxBytes, unknownLengthMs }: BufferPolicy, next: () => void): void {
    const timeoutMs = this.#declaredLength === UNKNOWN_LENGTH ? unknownLengthMs : STREAM_AFTER_MS;
    if (this.#complete || timeoutMs === 0) next();
    else this.#readWhole(maxBytes, timeoutMs, "total", next);
  }

  /** Gets the body whole and decoded, or says why not. Unless it is `required`, a slow stream is not waited for. */
  readDecoded(required: boolean, done: (decoded: Buffer[] | BodyFault) => void): void {
    const exchange = this.#exchange;
    const { settings, decoder } = exchange.context;
    const { contentEncoding } = exchange.downstream.headers;
    const onRead: OnRead = (fault) => {
      if (fault !== undefined) return void done(fault);
      if (contentEncoding === undefined) return void done(this.#chunks);
      if (this.#decoded !== undefined) return void done(this.#decoded);
      exchange.when(decoder.decode(this.#chunks, contentEncoding, exchange), (decoded) => {
        if (typeof decoded !== "string") this.#decoded = decoded;
        done(decoded);
      });
    };
    const mayBeStream = !required && this.#declaredLength === UNKNOWN_LENGTH;
    if (mayBeStream) this.#readWhole(settings.maxBody, STREAM_AFTER_MS, "total", onRead);
    else this.#readWhole(settings.maxBody, settings.bodyTimeout, "pause", onRead);
  }

  /** Gets the first bytes of the body, unless a content coding hides them or they are slow to come. */
  peek(done: (start: Buffer | undefined) => void): void {
    if (this.#exchange.downstream.headers.contentEncoding !== undefined) done(undefined);
    else if (this.#size > 0) done(this.#chunks[0]);
    else this.#read(0, this.#exchange.context.settings.bodyTimeout, "pause", () => done(this.#chunks[0]));
  }

  takePrefix(bytes: number): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      // Reading stops once it passes the limit, which is as soon as the prefix is there.
      this.#read(bytes - 1, this.#exchange.context.settings.bodyTimeout, "pause", (fault) => {
        if (this.#size < bytes) {
          return reject(
            fault ? bodyError("request", fault) : new SidecarError("bad-view", "The view is cut short."),
          );
        }
        const all = joinChunks(this.#chunks);
        this.#chunks = all.length > bytes ? [all.subarray(bytes)] : [];
        this.#size -= bytes;
        if (this.#declaredLength !== UNKNOWN_LENGTH) this.#declaredLength -= bytes;
        resolve(all.subarray(0, bytes));
      });
    });
  }

  /** The body as the caller sent it. */
  unchanged(): Buffer | StreamedBody | null {
    if (!this.#complete) return { stream: this.stream(), length: this.#declaredLength };
    return this.#size === 0 ? null : joinChunks(this.#chunks);
  }

  /** All of the body from its start, as it arrives. */
  stream(): Readable {
    // An upstream request destroys its body when it ends, which must not close the caller's connection.
    const stream = new PassThrough().on("error", () => {});
    for (const chunk of this.#chunks) stream.write(chunk);
    if (this.#complete) return stream.end();
    this.#exchange.releaseBytes(this.#size);
    this.#chunks = [];
    return this.#exchange.downstream.input.pipe(stream);
  }

  /** Reads and drops the rest, so that a client that is still sending gets to read the response. */
  discard(): void {
    if (this.#complete) return;
    this.#stopReading?.();
    this.#chunks = [];
    this.#exchange.downstream.input.unpipe().resume();
  }

  #readWhole(maxBytes: number, timeoutMs: number, timeoutKind: TimeoutKind, done: OnRead): void {
    if (this.#size > maxBytes || this.#declaredLength > maxBytes) done("too-large");
    else this.#read(maxBytes, timeoutMs, timeoutKind, done);
  }

  #read(maxBytes: number, timeoutMs: number, timeoutKind: TimeoutKind, done: OnRead): void {
    const exchange = this.#exchange;
    const { input } = exchange.downstream;
    // The end may have come while reading was paused.
    this.#complete ||= input.readableEnded;
    if (this.#complete) return void done();

    const finish: OnRead = (fault) => {
      this.#stopReading?.();
      if (fault === undefined) this.#complete = true;
      else input.pause();
      exchange.run(() => done(fault));
    };
    const onTimeout = (): void => finish("stalled");
    const onData = (chunk: Buffer): void => {
      this.#chunks.push(chunk);
      this.#size += chunk.length;
      const fits = exchange.reserveBytes(chunk.length);
      if (this.#size === this.#declaredLength) finish();
      else if (this.#size > maxBytes) finish("too-large");
      else if (!fits) finish("overloaded");
      else if (timeoutKind === "pause") exchange.setDeadline(timeoutMs, onTimeout);
    };
    this.#stopReading = (): void => {
      this.#stopReading = undefined;
      input.off("data", onData).off("end", finish);
      exchange.clearDeadline();
    };
    exchange.setDeadline(timeoutMs, onTimeout);
    input.on("data", onData).on("end", finish).resume();
  }
}
