import { PassThrough, type Readable } from "node:stream";
import { type BodyFault, bodyError, SidecarError } from "../errors.js";
import { UNKNOWN_LENGTH } from "../http/fields.js";
import type { Call } from "./call.js";

/** Takes the reason why the body is still not whole, if it is not. */
type Gathered = (fault?: BodyFault) => void;

export function joinChunks(chunks: Buffer[]): Buffer {
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
}

/** The body of a request: kept while it is small, so that it can be sent again, and otherwise streamed once. */
export class RequestBody {
  /** What has arrived and not been streamed. */
  chunks: Buffer[] = [];
  size = 0;
  /** The declared length. */
  length: number;
  /** Whether `chunks` is all of it. */
  complete: boolean;
  /** The body without its content coding, once that has been decoded. */
  plain: Buffer[] | undefined = undefined;
  /** Set once it has been validated. */
  checked = false;
  readonly #call: Call;
  #stop: (() => void) | undefined = undefined;

  constructor(call: Call) {
    const { length, transfer } = call.fields;
    this.#call = call;
    this.length = transfer === undefined ? Math.max(length, 0) : UNKNOWN_LENGTH;
    this.complete = this.length === 0;
  }

  get empty(): boolean {
    return this.complete && this.size === 0;
  }

  /** Reads until the body is whole, outgrows `limit`, or has taken longer than `patience`. */
  gather(limit: number, patience: number, done: Gathered): void {
    if (this.size > limit || this.length > limit) done("too-large");
    else this.#read(limit, patience, false, done);
  }

  /** Reads the whole body, however slowly it comes, unless it pauses for longer than the body timeout. */
  gatherWhole(done: Gathered): void {
    const { maxBody, bodyTimeout } = this.#call.traffic.settings;
    if (this.size > maxBody || this.length > maxBody) done("too-large");
    else this.#read(maxBody, bodyTimeout, true, done);
  }

  /** Takes bytes that a sidecar put in front of the body. */
  takePrelude(bytes: number, done: (prelude: Buffer) => void): void {
    this.#read(bytes - 1, this.#call.traffic.settings.bodyTimeout, true, (fault) => {
      if (this.size < bytes) {
        throw fault === undefined
          ? new SidecarError("bad-view", "The view is cut short.")
          : bodyError("request", fault);
      }
      const all = joinChunks(this.chunks);
      this.chunks = all.length > bytes ? [all.subarray(bytes)] : [];
      this.size -= bytes;
      if (this.length !== UNKNOWN_LENGTH) this.length -= bytes;
      done(all.subarray(0, bytes));
    });
  }

  #read(limit: number, patience: number, renewed: boolean, done: Gathered): void {
    const call = this.#call;
    const { request } = call;
    // The end may have come while reading was paused.
    this.complete ||= request.readableEnded;
    if (this.complete) return void done();

    const finish: Gathered = (fault) => {
      this.#stop?.();
      if (fault === undefined) this.complete = true;
      else request.pause();
      call.proceed(() => done(fault));
    };
    const stalled = (): void => finish("stalled");
    const onData = (chunk: Buffer): void => {
      this.chunks.push(chunk);
      this.size += chunk.length;
      const fits = call.hold(chunk.length);
      if (this.size === this.length) finish();
      else if (this.size > limit) finish("too-large");
      else if (!fits) finish("overloaded");
      else if (renewed) call.setAlarm(patience, stalled);
    };
    this.#stop = (): void => {
      this.#stop = undefined;
      request.off("data", onData).off("end", finish);
      call.setAlarm(0, undefined);
    };
    call.setAlarm(patience, stalled);
    request.on("data", onData).on("end", finish).resume();
  }

  /** All of the body from its start, as it arrives. Once an incomplete body is streamed, it cannot be sent again. */
  stream(): Readable {
    // undici destroys a body when its attempt ends, which must not close the caller's connection.
    const stream = new PassThrough().on("error", () => {});
    for (const chunk of this.chunks) stream.write(chunk);
    if (this.complete) return stream.end();
    this.#call.release(this.size);
    this.chunks = [];
    return this.#call.request.pipe(stream);
  }

  /** Lets the rest go by, so that a client that is still sending gets to read the response. */
  discard(): void {
    if (this.complete) return;
    this.#stop?.();
    this.chunks = [];
    this.#call.request.unpipe().resume();
  }
}
