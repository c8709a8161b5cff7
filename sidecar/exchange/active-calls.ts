import type { Settings } from "../config/settings.js";
import { SidecarError } from "../errors.js";
import { BufferBudget } from "./buffer-budget.js";

/** The precision of every deadline on a call. */
const TICK_MS = 50;

export interface ActiveCall {
  /** Hears the time at every tick, to check its deadline. */
  tick(now: number): void;
}

declare const opaque: unique symbol;
/** What `add` returns and `remove` takes. */
export type CallSlot = { readonly [opaque]?: never };

interface Entry extends CallSlot {
  readonly call: ActiveCall;
  index: number;
}

/**
 * The calls in flight in one process, and the bytes that they hold. One timer serves all their
 * deadlines, which is far cheaper than a timer for each, and it runs only while there are calls.
 */
export class ActiveCalls {
  readonly buffers: BufferBudget;
  readonly #maxCalls: number;
  readonly #onTick: () => void;
  /** Not a Set: the tables that a busy Set leaves behind keep finished calls alive until a full collection. */
  readonly #entries: Entry[] = [];
  /** Advances by ticks, not by the clock, so that a process that was stalled does not time its peers out. */
  #now = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(limits: Pick<Settings, "maxCalls" | "maxBuffered">, onTick: () => void) {
    this.buffers = new BufferBudget(limits.maxBuffered);
    this.#maxCalls = limits.maxCalls;
    this.#onTick = onTick;
  }

  get count(): number {
    return this.#entries.length;
  }

  get bufferedBytes(): number {
    return this.buffers.bytes;
  }

  add(call: ActiveCall): CallSlot {
    const entry = { call, index: this.#entries.length };
    this.#entries.push(entry);
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
    return entry as Entry;
  }

  /** Does nothing if the call is already removed. */
  remove(slot: CallSlot): void {
    const { index } = slot as Entry;
    if (this.#entries[index] !== slot) return;
    const last = this.#entries.pop() as Entry;
    if (last === slot) return;
    this.#entries[index] = last;
    last.index = index;
  }

  /** Throws if the call that was just added is one too many. */
  assertCapacity(): void {
    if (this.count > this.#maxCalls) throw new SidecarError("overloaded", "The sidecar is at its limits.");
  }

  /** The time, as `tick` hears it, by which at least `timeoutMs` will have passed. */
  deadlineIn(timeoutMs: number): number {
    return this.#now + timeoutMs + TICK_MS;
  }

  #tick(): void {
    this.#now += TICK_MS;
    this.#onTick();
    for (const { call } of [...this.#entries]) call.tick(this.#now);
    this.buffers.tick(this.#now);
    if (this.count > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
