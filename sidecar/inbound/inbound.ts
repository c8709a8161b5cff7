import type { Address } from "../../src/util/addresses.js";
import type { ProxyContext } from "../exchange/context.js";
import type { Destination } from "../exchange/destination.js";
import type { CompiledPlan, LocalContract } from "../plans/local-contract.js";
import type { PlanCache } from "../plans/plan-cache.js";
import type { RegistryReader } from "../plans/registry-reader.js";
import { LABEL_HEADER } from "../protocol.js";
import type { Downstream } from "../transport/downstream.js";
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
  readonly #views: ViewCache;
  #served: ServedApp | undefined;

  /** `listeners` are this sidecar's own, which the app's address must not lead back to. */
  constructor({ context, plans, registry }: InboundDeps, appUrl: string, listeners: Address[]) {
    this.#context = context;
    this.#upstream = new Upstream(appUrl, context.settings, context.dialer, {
      isApp: true,
      forbidden: listeners,
    });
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
}
