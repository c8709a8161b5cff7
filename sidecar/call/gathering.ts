import { type BodyFault, bodyError, type SidecarError } from "../errors.js";
import { UNKNOWN_LENGTH } from "../http/fields.js";
import type { Answer, Sink } from "./attempt.js";
import type { Call } from "./call.js";

/** A body of unknown length that takes longer than this is a stream, which must not be held up needlessly. */
const STREAM_AFTER_MS = 1000;

export interface Gatherer {
  /** Takes the decoded body, and the body as it came. */
  whole(plain: Buffer[], raw: Buffer[], trailers: string[] | undefined): void;
  /** Throws, or returns the sink that gets the body as it came. */
  giveUp(error: SidecarError): Sink;
}

/** Collects a response's body within the limits. */
export class Gathering implements Sink {
  readonly #call: Call;
  readonly #answer: Answer;
  readonly #gatherer: Gatherer;
  /** Whether the body may take any time, as long as it does not pause. */
  readonly #patient: boolean;
  readonly #stalled = (): void => this.#giveUp("stalled");
  #chunks: Buffer[] = [];
  #size = 0;
  #instead: Sink | undefined = undefined;

  constructor(call: Call, answer: Answer, needed: boolean, gatherer: Gatherer) {
    const { maxBody, bodyTimeout } = call.traffic.settings;
    this.#call = call;
    this.#answer = answer;
    this.#gatherer = gatherer;
    this.#patient = needed || answer.fields.length !== UNKNOWN_LENGTH;
    if (answer.fields.length > maxBody) this.#giveUp("too-large");
    else call.setAlarm(this.#patient ? bodyTimeout : STREAM_AFTER_MS, this.#stalled);
  }

  data(chunk: Buffer): boolean {
    if (this.#instead !== undefined) return this.#instead.data(chunk);
    const call = this.#call;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    const fits = call.hold(chunk.length);
    if (this.#size > call.traffic.settings.maxBody) this.#giveUp("too-large");
    else if (this.#size === this.#answer.fields.length) return true;
    else if (!fits) this.#giveUp("overloaded");
    else if (this.#patient) call.setAlarm(call.traffic.settings.bodyTimeout, this.#stalled);
    return true;
  }

  end(trailers: string[] | undefined): void {
    if (this.#instead !== undefined) return void this.#instead.end(trailers);
    const call = this.#call;
    const raw = this.#chunks;
    const { encoding } = this.#answer.fields;
    call.setAlarm(0, undefined);
    if (encoding === undefined) return void this.#gatherer.whole(raw, raw, trailers);
    const decoded = (plain: Buffer[] | BodyFault): void => {
      if (typeof plain !== "string") return void this.#gatherer.whole(plain, raw, trailers);
      this.#giveUp(plain);
      this.end(trailers);
    };
    call.after(call.traffic.decoding.decode(raw, encoding, call), decoded, "response");
  }

  #giveUp(fault: BodyFault): void {
    this.#call.setAlarm(0, undefined);
    const sink = this.#gatherer.giveUp(bodyError("response", fault));
    this.#instead = sink;
    for (const chunk of this.#chunks) sink.data(chunk);
    this.#chunks = [];
    // They count until the caller has taken them.
    const { response } = this.#call;
    const release = (): void => this.#call.release(this.#size);
    if (response.writableNeedDrain) response.once("drain", release);
    else release();
  }
}
