import { normalAuthority } from "../http/target.js";
import type { Upstream } from "../http/upstream.js";

/** How long an instance that refused a connection is passed over. The registry has dropped it by then, or it is back. */
const AVOID_MS = 2000;

/** The addresses of one producer's instances, taken in turn. */
export class Addresses {
  readonly #open: (url: string) => Upstream;
  #byUrl = new Map<string, Upstream>();
  #upstreams: Upstream[] = [];
  readonly #avoided = new WeakMap<Upstream, number>();
  #turn = 0;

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
    for (const [url, upstream] of previous) if (!this.#byUrl.has(url)) upstream.release();
  }

  next(): Upstream | undefined {
    const upstreams = this.#upstreams;
    if (upstreams.length < 2) return upstreams[0];
    const now = performance.now();
    for (let left = upstreams.length; left > 0; left -= 1) {
      this.#turn = (this.#turn + 1) % upstreams.length;
      if ((this.#avoided.get(upstreams[this.#turn] as Upstream) ?? 0) <= now) break;
    }
    return upstreams[this.#turn];
  }

  avoid(upstream: Upstream): void {
    this.#avoided.set(upstream, performance.now() + AVOID_MS);
  }

  /** Takes a normal authority. */
  at(authority: string): Upstream | undefined {
    return this.#upstreams.find((upstream) => normalAuthority(upstream.authority) === authority);
  }
}
