import type { ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Arrival, Call } from "./call/call.js";
import { Traffic } from "./call/traffic.js";
import type { Contracts, OwnContract } from "./contracts/edition.js";
import { Library } from "./contracts/library.js";
import { LocalContract } from "./contracts/local.js";
import { RegistryLink } from "./contracts/registry-link.js";
import { asSidecarError, problemOf, SidecarError } from "./errors.js";
import { Fields } from "./http/fields.js";
import { type Handlers, Listener, type Request } from "./http/listener.js";
import { targetOf } from "./http/target.js";
import { Upstream } from "./http/upstream.js";
import { InboundCall, type Served } from "./inbound/inbound-call.js";
import { Views } from "./inbound/views.js";
import { type Logger, traceOf } from "./log.js";
import { type Sample, sample } from "./metrics/catalogue.js";
import type { Direction } from "./metrics/meter.js";
import { type Bound, Outbound } from "./outbound/outbound.js";
import { describePlans, labelSamples } from "./overview.js";
import { LABEL, PROTOCOL_VERSION, VIA } from "./protocol.js";
import type { Address, Settings } from "./settings.js";

/** What carries calls: this process, or a set of workers. Arguments and results are plain data. */
export interface Plane {
  listen(admin: Address): Promise<Bound>;
  /** Puts contracts in force. Until the first time, no call is served. */
  serve(contracts: Contracts): Promise<void>;
  noteOutage(): Promise<void>;
  samples(): Promise<Sample[]>;
  plans(): Promise<string>;
  /** Drains inbound and then outbound, all within `timeout`. */
  drain(timeout: number): Promise<void>;
}

const QUIET_POLL_MS = 25;

/** The inbound and outbound listeners of one process. */
export class LocalPlane implements Plane {
  readonly #traffic: Traffic;
  readonly #library: Library;
  readonly #registry: RegistryLink;
  readonly #listeners: Partial<Record<Direction, Listener>> = {};
  #outbound!: Outbound;
  #inbound: Pick<Served, "app" | "views"> | undefined;
  #served: Served | undefined;
  /** Pending until contracts are in force. */
  #opening: Promise<void> | undefined;
  #open!: () => void;

  constructor(settings: Settings, log: Logger) {
    this.#traffic = new Traffic(settings, log);
    this.#library = new Library(this.#traffic, settings.cacheSize);
    this.#registry = new RegistryLink(settings);
    this.#opening = new Promise((resolve) => {
      this.#open = resolve;
    });
  }

  async listen(admin: Address): Promise<Bound> {
    const traffic = this.#traffic;
    const { settings } = traffic;
    const outboundHandlers = this.#handlers("outbound", (arrival) => this.#outbound.accept(arrival));
    const outbound: Listener = await Listener.create(settings, undefined, {
      ...outboundHandlers,
      connect: (request, socket) =>
        void Promise.resolve(this.#opening).then(() => {
          if (!socket.destroyed) this.#outbound.connect(outbound, request, socket, outboundHandlers.refused);
        }),
    });
    this.#listeners.outbound = outbound;
    const bound: Bound = {
      outbound: await outbound.listen(settings.outbound, "outbound"),
      inbound: undefined,
      admin,
    };

    if (settings.app !== undefined) {
      const accept = (arrival: Arrival): Call =>
        new InboundCall(
          arrival,
          this.#served as Served,
          targetOf(arrival.request.url as string, arrival.fields),
        );
      this.#listeners.inbound = await Listener.create(
        settings,
        settings.inboundTls,
        this.#handlers("inbound", accept),
      );
      bound.inbound = await this.#listeners.inbound.listen(settings.inbound, "inbound");
      const app = new Upstream(settings.app, traffic.network, {
        forbidden: [bound.inbound, bound.outbound, admin],
      });
      this.#inbound = { app, views: new Views(traffic, this.#library, this.#registry) };
    }
    const via = [VIA, `${PROTOCOL_VERSION} ${settings.id}`];
    this.#outbound = new Outbound({ traffic, library: this.#library, registry: this.#registry, via }, bound);
    return bound;
  }

  #handlers(direction: Direction, accept: (arrival: Arrival) => Call): Handlers {
    const traffic = this.#traffic;
    const refused = ({ code, message }: SidecarError, cause?: unknown): void => {
      const trace = code === "internal" ? traceOf(cause) : undefined;
      traffic.meter.count("keyshift_errors_total", { direction, producer: "", code });
      traffic.quiet.warn(code, { direction, code, detail: message, trace }, "request refused");
    };
    const take = (request: Request, response: ServerResponse): void => {
      try {
        if (this.#opening !== undefined)
          throw new SidecarError("not-ready", "The sidecar is not admitted yet.");
        const listener = this.#listeners[direction] as Listener;
        accept({ traffic, listener, request, response, fields: new Fields(request.rawHeaders) }).start();
      } catch (cause) {
        const error = asSidecarError(cause, "request");
        const [headers, body] = problemOf(error);
        refused(error, cause);
        response.writeHead(error.status, [...headers, "Content-Length", String(body.length)]).end(body);
      }
    };
    const request: Handlers["request"] = (incoming, response) => {
      if (this.#opening === undefined) return take(incoming, response);
      // An app that starts beside its sidecar may call a moment too early.
      void Promise.race([this.#opening, sleep(traffic.settings.registryTimeout)]).then(() => {
        if (!incoming.socket.destroyed) take(incoming, response);
      });
    };
    return { request, refused };
  }

  async serve({ service, provides, uses }: Contracts): Promise<void> {
    const { settings, meter, log } = this.#traffic;
    const validation = settings.validate === "off" ? undefined : await import("./contracts/validation.js");
    const local = (own: OwnContract, direction: Direction, producer: string): LocalContract =>
      new LocalContract(
        own,
        meter.flow(direction, producer),
        validation && new validation.Validator(own.text, log),
      );

    const views = new Map(uses.map(([producer, view]) => [producer, local(view, "outbound", producer)]));
    if (this.#inbound !== undefined) {
      const own = provides && local(provides, "inbound", service);
      const stamp = own === undefined ? [] : [LABEL, own.label];
      this.#served = { ...this.#inbound, flow: meter.flow("inbound", service), own, stamp };
    }
    this.#outbound.use(service, views);
    this.#opening = undefined;
    this.#open();
  }

  async noteOutage(): Promise<void> {
    this.#registry.noteOutage();
  }

  async samples(): Promise<Sample[]> {
    const { meter, calls, held, network } = this.#traffic;
    const { inbound, outbound } = this.#listeners;
    return [
      ...meter.samples(),
      ...labelSamples(this.#served, this.#outbound?.producers ?? []),
      sample("keyshift_active_calls", {}, calls.length),
      sample("keyshift_buffered_bytes", {}, held),
      sample("keyshift_open_connections", { side: "inbound" }, inbound?.connections ?? 0),
      sample("keyshift_open_connections", { side: "outbound" }, outbound?.connections ?? 0),
      sample("keyshift_open_connections", { side: "upstream" }, network.open),
    ];
  }

  plans(): Promise<string> {
    return describePlans(this.#served, this.#outbound?.producers ?? []);
  }

  async drain(timeout: number): Promise<void> {
    const deadline = performance.now() + timeout;
    const { inbound, outbound } = this.#listeners;
    await inbound?.drain(deadline);
    if (outbound === undefined) return;
    // The app got the same signal, and may have last calls to make.
    const expected = outbound.served > 0 || (this.#outbound?.producers.length ?? 0) > 0;
    let quietSince = performance.now();
    while (
      expected &&
      performance.now() < Math.min(deadline, quietSince + this.#traffic.settings.drainQuiet)
    ) {
      const { served } = outbound;
      await sleep(QUIET_POLL_MS);
      if (outbound.busy || outbound.served !== served) quietSince = performance.now();
    }
    await outbound.drain(deadline);
  }
}
