import type { ServerResponse } from "node:http";
import { Decoding } from "../http/codings.js";
import { Network } from "../http/network.js";
import { limitYoungSpace, tuneEngine } from "../life/engine.js";
import { type Logger, QuietLog } from "../log.js";
import { Meter } from "../metrics/meter.js";
import type { Settings } from "../settings.js";

/** The precision of every timeout on a call. */
const SWEEP_MS = 50;

export interface Watched {
  /** Its index among the open calls, which only `Traffic` sets. */
  slot: number;
  /** Looks at the clock, in milliseconds. */
  sweep(now: number): void;
}

/** What all the calls of a process share. One timer serves them all, and runs only while there are any. */
export class Traffic {
  readonly settings: Settings;
  readonly log: Logger;
  readonly quiet: QuietLog;
  readonly meter: Meter;
  readonly network: Network;
  readonly decoding: Decoding;
  /** Not a Set: the tables that a busy Set leaves behind keep finished calls alive until a full collection. */
  readonly calls: Watched[] = [];
  /** Bytes of bodies in memory. */
  held = 0;
  /** Counts sweeps rather than time, so that a stalled process does not blame its peers for being slow. */
  now = 0;
  #timer: NodeJS.Timeout | undefined;
  #endings: { response: ServerResponse; last: Buffer | undefined }[] = [];

  constructor(settings: Settings, log: Logger) {
    this.settings = settings;
    this.log = log;
    this.quiet = new QuietLog(log);
    this.meter = new Meter(settings);
    this.network = new Network(settings);
    this.decoding = new Decoding(settings.maxBody);
    tuneEngine();
  }

  get overloaded(): boolean {
    return this.calls.length > this.settings.maxCalls || this.held > this.settings.maxBuffered;
  }

  watch(call: Watched): void {
    call.slot = this.calls.push(call) - 1;
    this.#timer ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
  }

  unwatch(call: Watched): void {
    const { slot } = call;
    if (this.calls[slot] !== call) return;
    const last = this.calls.pop() as Watched;
    if (slot === this.calls.length) return;
    this.calls[slot] = last;
    last.slot = slot;
  }

  /**
   * Ends a response once this turn of the event loop has read all that it can. Writes that follow
   * each other wake the reading process once, not once each.
   */
  endSoon(response: ServerResponse, last: Buffer | undefined): void {
    if (this.#endings.push({ response, last }) === 1) setImmediate(this.#endAll);
  }

  readonly #endAll = (): void => {
    const endings = this.#endings;
    this.#endings = [];
    for (const { response, last } of endings) response.end(last);
  };

  /** The reading of `now` by which at least `delay` will have passed. */
  after(delay: number): number {
    return this.now + delay + SWEEP_MS;
  }

  #sweep(): void {
    this.now += SWEEP_MS;
    limitYoungSpace();
    for (const call of [...this.calls]) call.sweep(this.now);
    if (this.calls.length > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
