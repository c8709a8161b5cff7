/** A call may always hold this much, so that the buffers of others never hold up a small one. */
export const FREE_BYTES = 64 * 1024;
/** A call that holds up to this much may go on into a reserve, which larger ones cannot use up. */
const MODEST_BYTES = 1024 * 1024;
const RESERVE_SHARE = 0.25;

export interface BufferHolder {
  readonly reservedBytes: number;
  readonly finished: boolean;
}

interface Waiter {
  readonly holder: BufferHolder;
  readonly deadline: number;
  readonly done: (hasRoom: boolean) => void;
}

/** The bytes of bodies that one process holds, against `--max-buffered`. */
export class BufferBudget {
  readonly #maxBytes: number;
  #bytes = 0;
  /** One call may go past the limit. Otherwise calls that each hold part of a body could wait for each other. */
  #overdrawn: BufferHolder | undefined;
  #waiters: Waiter[] = [];

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** Follows a change in what a holder has reserved. A negative number gives bytes back. */
  count(holder: BufferHolder, bytes: number): void {
    this.#bytes += bytes;
    if (holder === this.#overdrawn && holder.reservedBytes <= FREE_BYTES) this.#overdrawn = undefined;
  }

  /** Whether a holder may read on. */
  admits(holder: BufferHolder): boolean {
    if (holder.reservedBytes <= FREE_BYTES || this.#bytes <= this.#maxBytes) return true;
    const others = this.#bytes - (this.#overdrawn?.reservedBytes ?? 0);
    if (holder.reservedBytes <= MODEST_BYTES && others <= this.#maxBytes * (1 + RESERVE_SHARE)) return true;
    this.#overdrawn ??= holder;
    return holder === this.#overdrawn;
  }

  wait(holder: BufferHolder, deadline: number, done: Waiter["done"]): void {
    this.#waiters.push({ holder, deadline, done });
  }

  /** Answers those that wait, oldest first. */
  tick(now: number): void {
    for (const waiter of this.#waiters.splice(0)) {
      if (waiter.holder.finished) continue;
      if (this.admits(waiter.holder)) waiter.done(true);
      else if (now >= waiter.deadline) waiter.done(false);
      else this.#waiters.push(waiter);
    }
  }
}
