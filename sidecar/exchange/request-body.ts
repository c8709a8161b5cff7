import { PassThrough, type Readable } from "node:stream";
import { type BodyFault, bodyError, SidecarError } from "../errors.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { decodeWholeBody, joinChunks } from "./bodies.js";
import { decodedStart } from "./content-coding.js";
import { type BodyAccess, type BufferPolicy, STREAM_AFTER_MS } from "./destination.js";
import type { Exchange } from "./exchange.js";
import { HOLD_MS, type HoldPolicy } from "./hold-policy.js";
import type { StreamedBody } from "./sender.js";

/** Takes the reason why the body is still not whole, if it is not. */
type OnRead = (fault?: BodyFault) => void;

interface ReadLimits {
  maxBytes: number;
  timeoutMs: number;
  /** Whether the timeout limits the whole read, or each pause in it. */
  timeoutKind: "total" | "pause";
  /** How long to wait when the buffers are full. */
  roomTimeoutMs: number;
}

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

  /** It may be `UNKNOWN_LENGTH`. */
  get declaredLength(): number {
    return this.#declaredLength;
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
    else this.#readWhole({ maxBytes, timeoutMs, timeoutKind: "total", roomTimeoutMs: 0 }, next);
  }

  /** Gets the body whole and decoded, or says why not. */
  readDecoded(policy: HoldPolicy, done: (decoded: Buffer[] | BodyFault) => void): void {
    const exchange = this.#exchange;
    const { contentEncoding } = exchange.downstream.headers;
    const onRead: OnRead = (fault) => {
      if (fault !== undefined) return void done(fault);
      if (contentEncoding === undefined) return void done(this.#chunks);
      if (this.#decoded !== undefined) return void done(this.#decoded);
      decodeWholeBody(exchange, "request", this.#chunks, contentEncoding, policy, (decoded) => {
        if (typeof decoded !== "string") this.#decoded = decoded;
        done(decoded);
      });
    };
    const limits = this.#patientLimits(policy.maxBytes);
    if (policy.hasFallback) limits.roomTimeoutMs = HOLD_MS;
    if (policy.hasFallback && this.#declaredLength === UNKNOWN_LENGTH) {
      limits.timeoutMs = HOLD_MS;
      limits.timeoutKind = "total";
    }
    this.#readWhole(limits, onRead);
  }

  /** Gets the first bytes of the body, unless they cannot be decoded or are slow to come. */
  peek(done: (start: Buffer | undefined) => void): void {
    const onRead = (): void =>
      done(decodedStart(this.#chunks[0], this.#exchange.downstream.headers.contentEncoding));
    if (this.#size > 0) onRead();
    else this.#read(this.#patientLimits(0), onRead);
  }

  takePrefix(bytes: number): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      // Reading stops once it passes the limit, which is as soon as the prefix is there.
      this.#read(this.#patientLimits(bytes - 1), (fault) => {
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

  #patientLimits(maxBytes: number): ReadLimits {
    const { bodyTimeout } = this.#exchange.context.settings;
    return { maxBytes, timeoutMs: bodyTimeout, timeoutKind: "pause", roomTimeoutMs: bodyTimeout };
  }

  #readWhole(limits: ReadLimits, done: OnRead): void {
    if (Math.max(this.#size, this.#declaredLength) > limits.maxBytes) done("too-large");
    else this.#read(limits, done);
  }

  #read({ maxBytes, timeoutMs, timeoutKind, roomTimeoutMs }: ReadLimits, done: OnRead): void {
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
      else if (!fits) awaitRoom();
      else if (timeoutKind === "pause") exchange.setDeadline(timeoutMs, onTimeout);
    };
    const awaitRoom = (): void => {
      if (roomTimeoutMs === 0) return void finish("overloaded");
      input.pause();
      if (timeoutKind === "pause") exchange.clearDeadline();
      exchange.waitForRoom(roomTimeoutMs, "request", (hasRoom) => {
        if (this.#stopReading !== stopReading) return;
        if (!hasRoom) return void finish("overloaded");
        if (timeoutKind === "pause") exchange.setDeadline(timeoutMs, onTimeout);
        input.resume();
      });
    };
    const stopReading = (): void => {
      this.#stopReading = undefined;
      input.off("data", onData).off("end", finish);
      exchange.clearDeadline();
    };
    this.#stopReading = stopReading;
    exchange.setDeadline(timeoutMs, onTimeout);
    input.on("data", onData).on("end", finish).resume();
  }
}
