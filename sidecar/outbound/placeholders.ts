import { LRUCache } from "lru-cache";
import { ALL_PLACEHOLDERS, placeholderIds } from "../protocol.js";

/** How long an app may hold a record before it writes it back. */
const HOLD_MS = 60 * 60 * 1000;
const REFRESH_MS = 60 * 1000;
const MAX_IDS = 10_000;

/**
 * The ids of the fields for which the app has lately been given placeholders by one producer. They
 * outlive the plan that gave them, because the write may go to a version that still has those fields.
 */
export class HeldPlaceholders {
  readonly #ids = new LRUCache<string, true>({ max: MAX_IDS, ttl: HOLD_MS, ttlAutopurge: true });
  #lastNoted: unknown;
  #refreshAt = 0;

  get ids(): string[] {
    return [...this.#ids.keys()];
  }

  get size(): number {
    return this.#ids.size;
  }

  has(id: string): boolean {
    return this.#ids.has(id) || this.#ids.has(ALL_PLACEHOLDERS);
  }

  /** Takes a plan's list, or the header in which the producer's sidecar names that of its own plan. */
  note(source: readonly string[] | string): void {
    const now = performance.now();
    if (source === this.#lastNoted && now < this.#refreshAt) return;
    this.#lastNoted = source;
    this.#refreshAt = now + REFRESH_MS;
    for (const id of typeof source === "string" ? placeholderIds(source) : source) this.#ids.set(id, true);
  }
}
