import type { Address } from "../../src/util/addresses.js";
import { SidecarError } from "../errors.js";
import type { ProxyContext } from "../exchange/context.js";
import type { Destination } from "../exchange/destination.js";
import type { CompiledPlan, LocalContract } from "../plans/local-contract.js";
import type { PlanCache } from "../plans/plan-cache.js";
import type { RegistryReader } from "../plans/registry-reader.js";
import { LABEL_HEADER } from "../protocol.js";
import type { Dial } from "../transport/dialer.js";
import type { Downstream } from "../transport/downstream.js";
import type { Http2Tunnel } from "../transport/http2-tunnel.js";
import { Upstream } from "../transport/upstream.js";
import { AppDestination, type ServedApp } from "./app-destination.js";
import { ViewCache } from "./view-cache.js";

export interface InboundDeps {
  readonly context: ProxyContext;
  readonly plans: PlanCache;
  readonly registry: RegistryReader;
}

/** The side that takes calls to the app. It sends them nowhere else. */
export class Inbound {
  readonly #context: ProxyContext;
  readonly #upstream: Upstream;
  readonly #dialHttp2: Dial;
  readonly #views: ViewCache;
  #served: ServedApp | undefined;

  /** `listeners` are this sidecar's own, which the app's address must not lead back to. */
  constructor({ context, plans, registry }: InboundDeps, appUrl: string, listeners: Address[]) {
    this.#context = context;
    const { settings, dialer } = context;
    const dialOptions = { source: settings.appSource, forbidden: listeners };
    this.#upstream = new Upstream(appUrl, settings, dialer, {
      ...dialOptions,
      isApp: true,
      forwarded: settings.forwarded,
    });
    this.#dialHttp2 = dialer.to(this.#upstream.url, { ...dialOptions, allowH2: true });
    this.#views = new ViewCache(context, plans, registry);
  }

  /** The contract in force, if the service provides one. */
  get contract(): LocalContract | undefined {
    return this.#served?.contract;
  }

  /** The plans for the views that callers have spoken. */
  get plans(): CompiledPlan[] {
    return this.contract === undefined ? [] : this.#views.plansOf(this.contract);
  }

  /** Puts a contract in force. Calls in flight keep the one that they arrived under. */
  serve(service: string, contract: LocalContract | undefined): void {
    const { settings, metrics } = this.#context;
    this.#served = {
      settings,
      upstream: this.#upstream,
      views: this.#views,
      metrics: metrics.flow("inbound", service),
      contract,
      labelHeader: contract === undefined ? [] : [LABEL_HEADER, contract.label],
    };
  }

  /** Only valid after `serve`. Throws `SidecarError`. */
  destinationOf(downstream: Downstream): Destination {
    return new AppDestination(this.#served as ServedApp, downstream);
  }

  /** Joins an HTTP/2 connection to the app. It counts as one call towards `--max-calls`. Throws `SidecarError`. */
  tunnel(tunnel: Http2Tunnel, onFailure: (error: SidecarError) => void): void {
    const { calls } = this.#context;
    const slot = calls.add({ tick: () => {} });
    tunnel.socket.once("close", () => calls.remove(slot));
    calls.assertCapacity();
    tunnel.join(this.#dialHttp2, (code) =>
      onFailure(new SidecarError("app-unreachable", `The app is unreachable (${code}).`)),
    );
  }
}
