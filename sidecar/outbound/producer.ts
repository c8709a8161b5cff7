// What outbound believes about one producer, across calls: where it is, which contract it has, and whether
// several versions answer. The registry gives the first belief. After that the producer's sidecar corrects it
// by rejecting calls, and the registry is followed only where no sidecar would.

import { isLabel } from "../../src/contract/label.js";
import type { Address } from "../../src/util/addresses.js";
import type { ProxyContext } from "../exchange/context.js";
import type { FleetBelief, ProbeResult } from "../handshake/outbound.js";
import type { CompiledPlan, LocalContract } from "../plans/local-contract.js";
import type { PlanCache } from "../plans/plan-cache.js";
import type { RegistryReader } from "../plans/registry-reader.js";
import { LABEL_HEADER, type PackedView, packView, SPEAKS_HEADER } from "../protocol.js";
import { Upstream } from "../transport/upstream.js";
import { RoundRobin } from "./balancer.js";
import { peerContractSource, probePeer } from "./peer.js";
import { HeldPlaceholders } from "./placeholders.js";

/** An answer of the registry or to a probe is shared by the calls that come within this time. */
const FRESH_MS = 250;

export interface OutboundDeps {
  readonly context: ProxyContext;
  readonly plans: PlanCache;
  readonly registry: RegistryReader;
  /** `Keyshift-Via` with this sidecar's id, as a raw list. */
  readonly viaHeader: readonly string[];
}

/** Runs a task at most once at a time, and not again while its result is fresh. */
function singleflight<Result>(task: () => Promise<Result>): () => Promise<Result> {
  let latest: Promise<Result>;
  let freshUntil = 0;
  return () => {
    if (performance.now() < freshUntil) return latest;
    freshUntil = Number.POSITIVE_INFINITY;
    latest = task().finally(() => {
      freshUntil = performance.now() + FRESH_MS;
    });
    return latest;
  };
}

export class RemoteProducer implements FleetBelief {
  readonly name: string;
  readonly view: LocalContract;
  readonly instances: RoundRobin;
  /** The `Keyshift-*` headers of a request that goes unconverted. */
  readonly speaksHeaders: readonly string[];
  readonly placeholders = new HeldPlaceholders();
  readonly #deps: OutboundDeps;
  /** Whether `--producer` gives its address. */
  readonly #hasFixedAddress: boolean;
  readonly #pollTimer: NodeJS.Timeout;
  readonly #probes = new WeakMap<Upstream, () => Promise<ProbeResult>>();
  #plan: CompiledPlan;
  #convertingPlan: CompiledPlan | undefined;
  #hasSidecar = true;
  #sidecarBypassed = false;
  #mixed = false;
  #contractMissing = false;
  #initialLookup: Promise<void> | undefined;
  #registryAnswered = false;
  #everLoaded = false;
  /** The label of the latest `switchTo`. An earlier one that loads more slowly must not replace it. */
  #wantedLabel: string | undefined;
  /** While the fleet is mixed: the label that has answered alone, and since when. */
  #streak = { label: "", since: 0 };
  #labelHeaders: readonly string[] = [];
  #packedView: Promise<PackedView> | undefined;

  /** `forbidden` are the listeners that its address must not lead back to. */
  constructor(view: LocalContract, deps: OutboundDeps, forbidden: readonly Address[]) {
    const { settings, dialer } = deps.context;
    const fixedUrl = settings.producer.find(([name]) => name === view.producer)?.[1];
    this.name = view.producer;
    this.view = view;
    this.instances = new RoundRobin(
      (url) => new Upstream(url, settings, dialer, { isProducer: true, forbidden }),
    );
    this.speaksHeaders = [...deps.viaHeader, SPEAKS_HEADER, view.label];
    this.#deps = deps;
    this.#plan = view.identity;
    this.#hasFixedAddress = fixedUrl !== undefined;
    if (fixedUrl !== undefined) this.instances.replace([fixedUrl]);
    this.#initialLookup = this.#lookUp().finally(() => {
      this.#initialLookup = undefined;
    });
    this.#pollTimer = setInterval(() => this.#poll(), settings.followInterval).unref();
  }

  /** The plan for the producer's latest known label. Until one is known, it is assumed to have the view's. */
  get plan(): CompiledPlan {
    return this.#plan;
  }

  /** The latest plan for a label other than the view's. It knows the links that only the producer declares. */
  get convertingPlan(): CompiledPlan | undefined {
    return this.#convertingPlan;
  }

  get hasSidecar(): boolean {
    return this.#hasSidecar;
  }

  get sidecarBypassed(): boolean {
    return this.#sidecarBypassed;
  }

  get mixed(): boolean {
    return this.#mixed;
  }

  /** The registry names a contract for the producer, but none could ever be fetched. */
  get contractMissing(): boolean {
    return this.#contractMissing;
  }

  // Asking the registry

  /**
   * What a call must wait for, if anything: the first look-up, so that it meets no needless rejection,
   * or another one if it has nowhere to go.
   */
  lookupBeforeCall(hasFallbackAddress: boolean): Promise<void> | undefined {
    if (this.#initialLookup !== undefined)
      return this.#initialLookup.then(() => this.lookupBeforeCall(hasFallbackAddress));
    return this.instances.all.length > 0 || hasFallbackAddress ? undefined : this.#lookUp();
  }

  /** With a fixed address and a sidecar that answers, the registry has nothing more to tell. */
  #poll(): void {
    const selfSufficient = this.#hasFixedAddress && this.#hasSidecar && !this.#sidecarBypassed;
    if (!this.#registryAnswered || !selfSufficient) void this.#lookUp();
  }

  /** Calls in flight go on. */
  stopPolling(): void {
    clearInterval(this.#pollTimer);
  }

  /** Never rejects. */
  readonly #lookUp = singleflight(async () => {
    const entry = await this.#deps.registry
      .ask((client, options) => client.producer(this.name, options))
      .catch(() => undefined);
    if (entry === undefined) return;
    this.#registryAnswered = true;
    this.#hasSidecar = entry.sidecar;
    if (!this.#hasFixedAddress) {
      this.instances.replace(entry.addresses.map(({ url }) => url).filter((url) => URL.canParse(url)));
    }
    const followsRegistry = !entry.sidecar || this.#sidecarBypassed || this.#wantedLabel === undefined;
    if (!followsRegistry || entry.label === undefined) return;
    if (this.#everLoaded && entry.label === this.#plan.label) return;
    await this.switchTo(entry.label, undefined);
    this.#contractMissing = !this.#everLoaded;
  });

  // Plans and headers

  /** The plan for a label. `peer` is asked for the contract if the registry does not give it. */
  async loadPlan(label: string, peer: Upstream | undefined): Promise<CompiledPlan | undefined> {
    const { plans, registry, viaHeader, context } = this.#deps;
    const fallback =
      peer === undefined ? [] : [peerContractSource(peer, viaHeader, context.settings.connectTimeout)];
    return isLabel(label) ? plans.load(this.view, label, [registry.source, ...fallback]) : undefined;
  }

  /** Loads the plan for a label, and makes it that of later calls. */
  async switchTo(label: string, peer: Upstream | undefined): Promise<CompiledPlan | undefined> {
    this.#wantedLabel = label;
    const plan = await this.loadPlan(label, peer);
    if (plan === undefined || label !== this.#wantedLabel) return plan;
    this.#everLoaded = true;
    this.#contractMissing = false;
    if (label !== this.#plan.label && !this.#mixed) {
      this.#deps.context.log.info({ producer: this.name, label }, "label changed");
    }
    this.#plan = plan;
    if (plan !== this.view.identity) this.#convertingPlan = plan;
    return plan;
  }

  probe(peer: Upstream): Promise<ProbeResult> {
    const { connectTimeout } = this.#deps.context.settings;
    const probe =
      this.#probes.get(peer) ?? singleflight(() => probePeer(peer, this.speaksHeaders, connectTimeout));
    this.#probes.set(peer, probe);
    return probe();
  }

  /** The `Keyshift-*` headers of a request that is converted for this label. */
  labelHeaders(label: string): readonly string[] {
    if (this.#labelHeaders.at(-1) !== label)
      this.#labelHeaders = [...this.#deps.viaHeader, LABEL_HEADER, label];
    return this.#labelHeaders;
  }

  packedView(): Promise<PackedView> {
    this.#packedView ??= packView(this.view.text);
    return this.#packedView;
  }

  // Learning from responses

  markMixed(): void {
    if (!this.#mixed) this.#deps.context.log.info({ producer: this.name }, "fleet is mixed");
    this.#mixed = true;
    this.#streak = { label: "", since: 0 };
  }

  noteRejection(): void {
    this.#sidecarBypassed = false;
  }

  /** Notes which label answered a call. Once one has answered alone for `--mixed-hold`, the fleet is uniform again. */
  noteLabel(label: string, peer: Upstream): void {
    this.#sidecarBypassed = false;
    if (!this.#mixed) return;
    const { settings, log } = this.#deps.context;
    const now = performance.now();
    if (label !== this.#streak.label) this.#streak = { label, since: now };
    if (now - this.#streak.since < settings.mixedHold) return;
    this.#streak.since = now;
    void this.switchTo(label, peer).then((plan) => {
      if (plan === undefined || this.#streak.label !== label || !this.#mixed) return;
      this.#mixed = false;
      log.info({ producer: this.name, label }, "fleet is uniform");
    });
  }

  /** Notes a good response that had no label. Nobody will reject a stale label, so the registry is followed. */
  noteSidecarBypassed(): void {
    const { metrics, warnings } = this.#deps.context;
    metrics.count("keyshift_unlabelled_responses_total", { producer: this.name });
    this.#mixed = false;
    if (this.#sidecarBypassed) return;
    this.#sidecarBypassed = true;
    warnings.warn(
      `bypassed ${this.name}`,
      { producer: this.name },
      "no sidecar answers at the producer's address",
    );
    void this.#lookUp();
  }
}
