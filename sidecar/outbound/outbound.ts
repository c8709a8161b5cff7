import type { Socket } from "node:net";
import { type Arrival, type Call, NO_HEADERS } from "../call/call.js";
import type { LocalContract } from "../contracts/local.js";
import { SidecarError } from "../errors.js";
import type { Listener, Request } from "../http/listener.js";
import { targetOf } from "../http/target.js";
import { Upstream } from "../http/upstream.js";
import type { FlowMeter } from "../metrics/meter.js";
import { VIA } from "../protocol.js";
import type { Address } from "../settings.js";
import { connect } from "./connect.js";
import { OtherCall } from "./other-call.js";
import { Producer, type Surroundings } from "./producer.js";
import { ProducerCall } from "./producer-call.js";
import { Router } from "./router.js";

/** The addresses that this sidecar really listens on. */
export interface Bound {
  outbound: Address;
  inbound: Address | undefined;
  admin: Address;
}

/** The side that takes the app's own calls. */
export class Outbound {
  /** For calls that go to no producer. */
  readonly flow: FlowMeter;
  readonly #around: Surroundings;
  readonly #bound: Bound;
  readonly #router: Router;
  /** The host that each connection named in its CONNECT. */
  readonly #tunnels = new WeakMap<Socket, string>();

  constructor(around: Surroundings, bound: Bound) {
    this.flow = around.traffic.meter.flow("outbound", "");
    this.#around = around;
    this.#bound = bound;
    this.#router = new Router(around.traffic, bound.outbound);
  }

  get producers(): Producer[] {
    return [...this.#router.producers.values()];
  }

  /** Puts views in force. What is known about a producer whose view stays the same is kept. */
  use(service: string, views: Map<string, LocalContract>): void {
    const { producers } = this.#router;
    for (const [name, producer] of producers) {
      if (views.get(name)?.label === producer.view.label) continue;
      producer.retire();
      producers.delete(name);
    }
    const { outbound, inbound, admin } = this.#bound;
    for (const [name, view] of views) {
      // A service may call itself.
      const own = inbound === undefined || name === service ? [outbound, admin] : [outbound, admin, inbound];
      if (!producers.has(name)) producers.set(name, new Producer(name, view, this.#around, own));
    }
  }

  /** The call that a request stands for. Throws `SidecarError`. */
  accept(arrival: Arrival): Call {
    const { request, fields, traffic } = arrival;
    const { socket } = request;
    const { via } = this.#around;
    if (fields.own(VIA)?.includes(traffic.settings.id)) {
      throw new SidecarError("loop", "The request has come back to the sidecar that sent it.");
    }
    const target = targetOf(request.url as string, fields);
    const tunnel = this.#tunnels.get(socket);
    if (target.scheme === undefined) target.authority = tunnel ?? target.authority;
    const way = this.#router.route(target, socket, target.scheme !== undefined || tunnel !== undefined);
    if (!(way instanceof Upstream)) return new ProducerCall(arrival, way, this.#around);

    // Capture rules that fail to exempt the sidecar send its own connections back to it.
    const mark = target.scheme === undefined && traffic.network.mayHaveOpened(socket) ? via : NO_HEADERS;
    const stamp = [...(fields.keyshift ?? NO_HEADERS), ...mark];
    const leg = { upstream: way, host: target.authority, operation: undefined, stamp, prelude: undefined };
    return new OtherCall(arrival, this.flow, target.path, leg);
  }

  connect(
    listener: Listener,
    request: Request,
    socket: Socket,
    refused: (error: SidecarError) => void,
  ): void {
    const authority = request.url as string;
    const serve = (): void => {
      this.#tunnels.set(socket, authority.replace(/:80$/, ""));
      listener.adopt(socket);
    };
    const adapts = this.#router.isOwn(authority) || this.#router.knows(authority);
    connect(this.#around.traffic, socket, { authority, serve: adapts ? serve : undefined, refused });
  }
}
