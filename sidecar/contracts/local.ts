import { routeOf } from "../../src/contract/model.js";
import { createAdapter } from "../../src/convert/adapter.js";
import type { Adapter } from "../../src/convert/api.js";
import type { Plan, Route } from "../../src/plan/plan.js";
import type { FlowMeter, OperationMeter } from "../metrics/meter.js";
import type { OwnContract } from "./edition.js";
import type { Checks, Validator } from "./validation.js";

/** How one's own contract meets that of the other side. */
export class Terms {
  /** The other side's label. */
  readonly label: string;
  readonly plan: Plan;
  /** False where both sides have the same contract. */
  readonly converts: boolean;
  readonly adapter: Adapter;

  constructor(label: string, plan: Plan, converts: boolean) {
    this.label = label;
    this.plan = plan;
    this.converts = converts;
    this.adapter = createAdapter(plan);
  }
}

/** One operation of the app's own contract or view. */
export interface Endpoint {
  name: string;
  meter: OperationMeter;
  /** Absent unless bodies are validated. */
  checks: Checks | undefined;
}

/** A contract of this sidecar's own app: what it provides, or its view of one producer. */
export class LocalContract {
  readonly label: string;
  readonly text: string;
  readonly flow: FlowMeter;
  /** The terms with a side that has this very contract. */
  readonly identity: Terms;
  readonly #endpoints = new Map<string, Endpoint>();
  /** Spares each call the building of a key. */
  readonly #byRoute = new WeakMap<Route, Endpoint>();

  constructor({ label, text, routes }: OwnContract, flow: FlowMeter, validator: Validator | undefined) {
    this.label = label;
    this.text = text;
    this.flow = flow;
    this.identity = new Terms(label, routes, false);
    for (const [index, { name, from }] of routes.operations.entries()) {
      this.#endpoints.set(routeOf(from), {
        name,
        meter: flow.operation(name),
        checks: validator?.checksOf(index),
      });
    }
  }

  endpointAt(route: Route | undefined): Endpoint | undefined {
    if (route === undefined) return undefined;
    let endpoint = this.#byRoute.get(route);
    if (endpoint === undefined) {
      endpoint = this.#endpoints.get(routeOf(route));
      if (endpoint !== undefined) this.#byRoute.set(route, endpoint);
    }
    return endpoint;
  }
}
