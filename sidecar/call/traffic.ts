import { Decoding } from "../http/codings.js";
import { Network } from "../http/network.js";
import { type Logger, QuietLog } from "../log.js";
import { Meter } from "../metrics/meter.js";
import type { Settings } from "../settings.js";

/** The precision of every timeout on a call. */
const SWEEP_MS = 50;

export interface Watched {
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
  readonly calls = new Set<Watched>();
  /** Bytes of bodies in memory. */
  held = 0;
  /** Counts sweeps rather than time, so that a stalled process does not blame its peers for being slow. */
  now = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(settings: Settings, log: Logger) {
    this.settings = settings;
    this.log = log;
    this.quiet = new QuietLog(log);
    this.meter = new Meter(settings);
    this.network = new Network(settings);
    this.decoding = new Decoding(settings.maxBody);
  }

  get overloaded(): boolean {
    return this.calls.size > this.settings.maxCalls || this.held > this.settings.maxBuffered;
  }

  watch(call: Watched): void {
    this.calls.add(call);
    this.#timer ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
  }

  /** The reading of `now` by which at least `delay` will have passed. */
  after(delay: number): number {
    return this.now + delay + SWEEP_MS;
  }

  #sweep(): void {
    this.now += SWEEP_MS;
    for (const call of this.calls) call.sweep(this.now);
    if (this.calls.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
