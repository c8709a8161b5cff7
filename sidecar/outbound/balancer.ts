import { normalizeAuthority } from "../transport/target.js";
import type { Upstream } from "../transport/upstream.js";

/**
 * How long an instance that refused a connection is passed over. The registry has dropped it by then, or it is
 * back.
 */
const AVOID_MS = 2000;

/** The instances of one producer, taken in turn. */
export class RoundRobin {
  readonly #open: (url: string) => Upstream;
  #byUrl = new Map<string, Upstream>();
  #upstreams: Upstream[] = [];
  readonly #avoidedUntil = new WeakMap<Upstream, number>();
  #index = 0;

  constructor(open: (url: string) => Upstream) {
    this.#open = open;
  }

  get all(): readonly Upstream[] {
    return this.#upstreams;
  }

  /** Keeps the connections of the addresses that stay. */
  replace(urls: string[]): void {
    const previous = this.#byUrl;
    this.#byUrl = new Map([...new Set(urls)].map((url) => [url, previous.get(url) ?? this.#open(url)]));
    this.#upstreams = [...this.#byUrl.values()];
    for (const [url, upstream] of previous) if (!this.#byUrl.has(url)) upstream.closeConnections();
  }

  next(): Upstream | undefined {
    const upstreams = this.#upstreams;
    if (upstreams.length < 2) return upstreams[0];
    const now = performance.now();
    for (let left = upstreams.length; left > 0; left -= 1) {
      this.#index = (this.#index + 1) % upstreams.length;
      if ((this.#avoidedUntil.get(upstreams[this.#index] as Upstream) ?? 0) <= now) break;
    }
    return upstreams[this.#index];
  }

  avoid(upstream: Upstream): void {
    this.#avoidedUntil.set(upstream, performance.now() + AVOID_MS);
  }

  /** The instance at an authority, which must be normalized. */
  at(authority: string): Upstream | undefined {
    return this.#upstreams.find((upstream) => normalizeAuthority(upstream.authority) === authority);
  }
}
