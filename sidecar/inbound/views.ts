import type { Traffic } from "../call/traffic.js";
import { Library } from "../contracts/library.js";
import type { LocalContract, Terms } from "../contracts/local.js";
import type { RegistryLink } from "../contracts/registry-link.js";
import { SidecarError } from "../errors.js";
import { unpackView } from "../protocol.js";

/** Enough for a fleet of new consumers that start together. After that, a flood of labels gets this rate. */
const BURST = 10;
const PER_SECOND = 4;
/** Views that callers supply get this share of the cache, so that they cannot push the registry's out. */
const SUPPLIED_SHARE = 0.25;

/** A token bucket. */
class Allowance {
  #tokens = BURST;
  #at = performance.now();

  take(): boolean {
    const now = performance.now();
    this.#tokens = Math.min(BURST, this.#tokens + ((now - this.#at) / 1000) * PER_SECOND);
    this.#at = now;
    if (this.#tokens < 1) return false;
    this.#tokens -= 1;
    return true;
  }
}

/** Finds the view that a `Keyshift-Speaks` label names. Callers choose the labels, so all work here is bounded. */
export class Views {
  readonly #traffic: Traffic;
  readonly #registry: RegistryLink;
  readonly #vouched: Library;
  readonly #supplied: Library;
  readonly #listings = new Allowance();
  readonly #plannings = new Allowance();
  /** The labels that the registry lists for this service. A label of another service is not among them. */
  #listed = new Set<string>();
  #listing: Promise<void> | undefined;

  constructor(traffic: Traffic, library: Library, registry: RegistryLink) {
    this.#traffic = traffic;
    this.#registry = registry;
    this.#vouched = library;
    this.#supplied = new Library(traffic, traffic.settings.cacheSize * SUPPLIED_SHARE);
  }

  /** A view can send a call to another route than the one that a gateway let through, so not just any is believed. */
  #believesCallers(): boolean {
    const { peerViews } = this.#traffic.settings;
    return peerViews === "always" || (peerViews === "outage" && this.#registry.recentlyDown);
  }

  cached(own: LocalContract, label: string): Terms | undefined {
    return (
      this.#vouched.cached(own, label) ??
      (this.#believesCallers() ? this.#supplied.cached(own, label) : undefined)
    );
  }

  all(own: LocalContract): Terms[] {
    return [...this.#vouched.termsOf(own), ...this.#supplied.termsOf(own)];
  }

  /** The terms for a label, or the reason to reject it. `packed` is the view, if the caller sent it along. */
  async find(
    own: LocalContract,
    label: string,
    packed: Buffer | undefined,
  ): Promise<Terms | "view" | "speaks"> {
    if (!this.#listed.has(label)) await this.#list(own.flow.labels.producer);
    const listed = this.#listed.has(label);
    const terms = listed ? await this.#vouched.load(own, label, [this.#registry.source]) : undefined;
    if (terms !== undefined) return terms;
    // A label that the registry has listed vouches for any text that hashes to it.
    if (!listed && !this.#believesCallers()) return "speaks";
    if (packed === undefined) return this.#supplied.cached(own, label) ?? "view";
    return this.#accept(listed ? this.#vouched : this.#supplied, own, label, packed);
  }

  async #accept(library: Library, own: LocalContract, label: string, packed: Buffer): Promise<Terms> {
    let outcome = "shared";
    const fetch = async (): Promise<string | undefined> => {
      outcome = this.#plannings.take() ? "tried" : "shed";
      return outcome === "tried" ? unpackView(packed) : undefined;
    };
    const terms = await library.load(own, label, [{ name: "caller", fetch }]);
    if (terms !== undefined) return terms;
    // It waited on another source or another caller's view, which says nothing about this one.
    if (outcome === "shared") return this.#accept(library, own, label, packed);
    if (outcome === "shed") throw new SidecarError("overloaded", "Too many new views are arriving.");
    throw new SidecarError(
      "bad-view",
      "The view that came with the request is not the one that its label names.",
    );
  }

  #list(service: string): Promise<void> | undefined {
    if (this.#listing !== undefined || !this.#listings.take()) return this.#listing;
    this.#listing = this.#registry
      .ask((client, options) => client.labels(service, options))
      .then((labels) => {
        this.#listed = new Set(labels);
      })
      // The link has noted the outage.
      .catch(() => {})
      .finally(() => {
        this.#listing = undefined;
      });
    return this.#listing;
  }
}
