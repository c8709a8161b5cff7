import { isLabel } from "../../src/contract/label.js";
import type { Traffic } from "../call/traffic.js";
import type { Library } from "../contracts/library.js";
import type { LocalContract, Terms } from "../contracts/local.js";
import type { RegistryLink } from "../contracts/registry-link.js";
import { Upstream } from "../http/upstream.js";
import { LABEL, type PackedView, packView, SPEAKS } from "../protocol.js";
import type { Address } from "../settings.js";
import { Addresses } from "./addresses.js";
import { type Probe, peerSource, probe } from "./peer.js";

/** Answers of the registry and of probes are shared by the calls that come within this time. */
const FRESH_MS = 250;

/** What all producers share. */
export interface Surroundings {
  traffic: Traffic;
  library: Library;
  registry: RegistryLink;
  /** The `Keyshift-Via` header. */
  via: readonly string[];
}

/** Runs a task at most once at a time, and not again while its result is fresh. */
function shared<Result>(task: () => Promise<Result>): () => Promise<Result> {
  let last: Promise<Result>;
  let freshUntil = 0;
  return () => {
    if (performance.now() < freshUntil) return last;
    freshUntil = Number.POSITIVE_INFINITY;
    last = task().finally(() => {
      freshUntil = performance.now() + FRESH_MS;
    });
    return last;
  };
}

/** What outbound believes about one producer: where it is, which contract it has, and whether its fleet is mixed. */
export class Producer {
  readonly name: string;
  readonly view: LocalContract;
  readonly addresses: Addresses;
  /** Until a label is known, the view's own is tried. The producer's sidecar corrects it. */
  terms: Terms;
  /** The headers of a request in the view's terms. */
  readonly speaks: readonly string[];
  /** False if the registry says that it runs no sidecar. Then there is no handshake. */
  hasSidecar = true;
  /** Its last good response passed no sidecar, whatever the registry says. */
  bare = false;
  /** Several versions answer at its address, so calls go unconverted. */
  mixed = false;
  /** Pending until the first look-up is over. Calls wait for it, so that the first meets no rejection. */
  settling: Promise<void> | undefined;
  /** The registry names a contract for it that could never be fetched. */
  unknown = false;
  readonly #around: Surroundings;
  readonly #configured: boolean;
  readonly #timer: NodeJS.Timeout;
  readonly #probes = new WeakMap<Upstream, () => Promise<Probe>>();
  #stamp: readonly string[] = [];
  #listed = false;
  #learnt = false;
  #wanted: string | undefined;
  #steady = { label: "", since: 0 };
  #packed: Promise<PackedView> | undefined;

  /** `own` are the listeners that its address must not be. */
  constructor(name: string, view: LocalContract, around: Surroundings, own: readonly Address[]) {
    const { settings, network } = around.traffic;
    const url = settings.producers.find(([producer]) => producer === name)?.[1];
    this.name = name;
    this.view = view;
    this.#around = around;
    this.terms = view.identity;
    this.speaks = [...around.via, SPEAKS, view.label];
    this.addresses = new Addresses(
      (at) => new Upstream(at, network, { tls: settings.producerTls, forbidden: own }),
    );
    this.#configured = url !== undefined;
    if (url !== undefined) this.addresses.replace([url]);
    this.settling = this.lookUp().finally(() => {
      this.settling = undefined;
    });
    this.#timer = setInterval(() => this.#poll(), settings.followInterval).unref();
  }

  /** With a fixed address and a sidecar to shake hands with, the registry has nothing more to tell. */
  #poll(): void {
    if (!this.#listed || !this.#configured || !this.hasSidecar || this.bare) void this.lookUp();
  }

  /** Asks the registry where the producer is and what it provides. It never fails. */
  readonly lookUp = shared(async () => {
    const { registry } = this.#around;
    const entry = await registry
      .ask((client, options) => client.producer(this.name, options))
      .catch(() => undefined);
    if (entry === undefined) return;
    this.#listed = true;
    this.hasSidecar = entry.sidecar;
    if (!this.#configured)
      this.addresses.replace(entry.addresses.map(({ url }) => url).filter((url) => URL.canParse(url)));
    const follows = !entry.sidecar || this.bare || this.#wanted === undefined;
    if (!follows || entry.label === undefined || (this.#learnt && entry.label === this.terms.label)) return;
    await this.adopt(entry.label, undefined);
    this.unknown = !this.#learnt;
  });

  probe(upstream: Upstream): Promise<Probe> {
    const { via, traffic } = this.#around;
    const ask =
      this.#probes.get(upstream) ??
      shared(() => probe(upstream, via, this.view.label, traffic.settings.connectTimeout));
    this.#probes.set(upstream, ask);
    return ask();
  }

  /** The terms for a label. `peer` is asked for the contract if the registry fails. */
  load(label: string, peer: Upstream | undefined): Promise<Terms | undefined> {
    const { library, registry, via, traffic } = this.#around;
    const fallback = peer === undefined ? [] : [peerSource(peer, via, traffic.settings.connectTimeout)];
    return isLabel(label)
      ? library.load(this.view, label, [registry.source, ...fallback])
      : Promise.resolve(undefined);
  }

  /** Loads the terms for a label, and makes them those of later calls. */
  async adopt(label: string, peer: Upstream | undefined): Promise<Terms | undefined> {
    this.#wanted = label;
    const terms = await this.load(label, peer);
    if (terms === undefined || label !== this.#wanted) return terms;
    this.#learnt = true;
    this.unknown = false;
    if (label !== this.terms.label && !this.mixed)
      this.#around.traffic.log.info({ producer: this.name, label }, "label changed");
    this.terms = terms;
    return terms;
  }

  /** The headers of a request in these terms. */
  stampFor({ label }: Terms): readonly string[] {
    if (this.#stamp.at(-1) !== label) this.#stamp = [...this.#around.via, LABEL, label];
    return this.#stamp;
  }

  packedView(): Promise<PackedView> {
    this.#packed ??= packView(this.view.text);
    return this.#packed;
  }

  markMixed(): void {
    if (!this.mixed) this.#around.traffic.log.info({ producer: this.name }, "fleet is mixed");
    this.mixed = true;
    this.#steady = { label: "", since: 0 };
  }

  /** Notes who answered a call. Once one label has held for long enough, the fleet is no longer mixed. */
  noteLabel(label: string, peer: Upstream): void {
    this.bare = false;
    if (!this.mixed) return;
    const now = performance.now();
    if (label !== this.#steady.label) this.#steady = { label, since: now };
    if (now - this.#steady.since < this.#around.traffic.settings.mixedHold) return;
    this.#steady.since = now;
    void this.adopt(label, peer).then((terms) => {
      if (terms === undefined || this.#steady.label !== label || !this.mixed) return;
      this.mixed = false;
      this.#around.traffic.log.info({ producer: this.name, label }, "fleet is uniform");
    });
  }

  /** Notes a good response that carried no label. Nobody will reject a stale one, so the registry is followed. */
  noteBare(): void {
    const { meter, quiet } = this.#around.traffic;
    meter.count("keyshift_unlabelled_responses_total", { producer: this.name });
    this.mixed = false;
    if (this.bare) return;
    this.bare = true;
    quiet.warn(`bare ${this.name}`, { producer: this.name }, "no sidecar answers at the producer's address");
    void this.lookUp();
  }

  /** Calls in flight go on. */
  retire(): void {
    clearInterval(this.#timer);
  }
}
