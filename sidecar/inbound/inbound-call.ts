import { isLabel } from "../../src/contract/label.js";
import type { Answer, Sink } from "../call/attempt.js";
import { type Arrival, Call, type Leg, NO_HEADERS } from "../call/call.js";
import { forward, forwardAgain, withSmallBody } from "../call/forward.js";
import { respond } from "../call/respond.js";
import type { LocalContract, Terms } from "../contracts/local.js";
import { SidecarError } from "../errors.js";
import { UNKNOWN_LENGTH } from "../http/fields.js";
import type { Viewpoint } from "../http/links.js";
import { normalAuthority, type Target } from "../http/target.js";
import type { Upstream } from "../http/upstream.js";
import type { FlowMeter } from "../metrics/meter.js";
import {
  CONTRACT_PATH,
  PROBE_PATH,
  PROTOCOL_VERSION,
  REJECTED,
  type Rejection,
  SPEAKS,
  VIA,
  VIEW,
  VIEW_LENGTH,
} from "../protocol.js";
import type { Views } from "./views.js";

/** What inbound serves. A call keeps the one that it arrived under, even across a reload. */
export interface Served {
  app: Upstream;
  flow: FlowMeter;
  views: Views;
  /** Absent if the service provides nothing. */
  own: LocalContract | undefined;
  /** The `Keyshift-Label` header. */
  stamp: readonly string[];
}

const REJECTIONS: Record<Rejection, string> = {
  label: "The request is in the terms of another contract than this service has now.",
  view: "The registry cannot be asked for the view that the request speaks.",
  speaks: "The request speaks a label that is neither a contract of this service nor a view of it.",
};

/** A call to this sidecar's own app. This is inbound's side of the handshake. */
export class InboundCall extends Call {
  readonly #served: Served;
  readonly #host: string | undefined;
  /** Set if the request is converted here. */
  #terms: Terms | undefined = undefined;

  constructor(arrival: Arrival, served: Served, { authority, path }: Target) {
    super(arrival, served.flow, path);
    this.#served = served;
    this.#host = authority;
    // Callers that know nothing of Keyshift see nothing of it.
    if (this.fields.keyshift !== undefined) this.stamp = served.stamp;
  }

  protected begin(): void {
    const { own } = this.#served;
    const { label, speaks } = this.fields;
    const via = this.fields.own(VIA);
    if (via !== undefined && !via.startsWith(`${PROTOCOL_VERSION} `)) {
      throw new SidecarError(
        "unsupported-protocol",
        `This sidecar speaks version ${PROTOCOL_VERSION} of the protocol.`,
      );
    }
    if (via !== undefined && this.head.target.startsWith(CONTRACT_PATH)) return void this.#serveContract();
    if (speaks !== undefined) return void this.#takeView(speaks);
    if (label !== undefined && own !== undefined && label !== own.label) return void this.#reject("label");
    this.#pass(own?.identity);
  }

  #reject(reason: Rejection): void {
    const { own } = this.#served;
    this.outcome = "rejected";
    this.endpoint = own?.endpointAt(own.identity.adapter.match(this.head.method, this.head.target)?.plan.to);
    this.traffic.meter.count("keyshift_rejections_total", { ...this.flow.labels, reason });
    const code = reason === "label" ? "label-rejected" : "unknown-label";
    this.fail(new SidecarError(code, REJECTIONS[reason], { headers: [REJECTED, reason] }));
  }

  #serveContract(): void {
    const { own } = this.#served;
    if (own === undefined || this.head.target !== CONTRACT_PATH + own.label)
      return void this.#reject("label");
    const body = Buffer.from(own.text);
    if (!this.hold(body.length)) throw new SidecarError("overloaded", "The sidecar is at its limits.");
    this.counted = false;
    this.writeHead(200, "OK", ["Content-Type", "application/json"], body.length);
    this.response.end(body);
  }

  /** Separates the view, if the caller sent it along, from the request. */
  #takeView(label: string): void {
    if (!isLabel(label)) throw new SidecarError("bad-label", `${SPEAKS} is not a label.`);
    const length = this.fields.own(VIEW_LENGTH);
    if (length === undefined) return void this.#findView(label, undefined);
    if (!/^[1-9]\d*$/.test(length) || Number(length) > this.traffic.settings.maxBody) {
      throw new SidecarError("bad-view", `${VIEW_LENGTH} is not a length within --max-body.`);
    }
    this.body.takePrelude(Number(length), (prelude) => this.#findView(label, prelude));
  }

  #findView(label: string, prelude: Buffer | undefined): void {
    const { own, views } = this.#served;
    if (own === undefined) return void this.#reject("speaks");
    const cached = views.cached(own, label);
    if (cached !== undefined) return void this.#speak(cached);
    const header = this.fields.own(VIEW);
    const packed = prelude ?? (header === undefined ? undefined : Buffer.from(header, "base64"));
    this.after(views.find(own, label, packed), (found) =>
      typeof found === "string" ? this.#reject(found) : this.#speak(found),
    );
  }

  #speak(terms: Terms): void {
    this.stamp = [...this.stamp, SPEAKS, terms.label, "Vary", SPEAKS];
    if (this.head.target === PROBE_PATH && this.fields.own(VIA) !== undefined) {
      this.counted = false;
      this.writeHead(204, "No Content", ["Cache-Control", "no-store"], UNKNOWN_LENGTH);
      return void this.response.end();
    }
    this.flow.speaks += 1;
    if (terms.converts) this.#terms = terms;
    this.#pass(terms);
  }

  #pass(terms: Terms | undefined): void {
    const { app, own } = this.#served;
    const matched = terms?.adapter.match(this.head.method, this.head.target);
    this.endpoint = own?.endpointAt(matched?.plan.to);
    const operation = terms?.converts ? matched : undefined;
    const leg = { upstream: app, host: this.#host, operation, stamp: NO_HEADERS, prelude: undefined };
    if (this.body.complete) forward(this, leg);
    else withSmallBody(this, () => forward(this, leg));
  }

  retry(leg: Leg): boolean {
    return forwardAgain(this, leg);
  }

  receive(answer: Answer, leg: Leg): Sink {
    return respond(this, answer, leg.operation, answer.fields.hasLinks ? this.#viewpoint(answer) : undefined);
  }

  #viewpoint({ sent }: Answer): Viewpoint {
    const { app } = this.#served;
    const host = this.#host;
    const ownScheme = this.traffic.settings.inboundTls === undefined ? "http" : "https";
    return {
      authorities: [host, app.authority],
      prefix: app.prefix,
      sent: sent.path.slice(app.prefix.length),
      asked: this.head.target,
      // Callers cannot reach the app at its own address. A URL made from their Host is right as it is.
      origin: (scheme, authority) =>
        host === undefined || normalAuthority(authority, scheme) === normalAuthority(host, scheme)
          ? `${scheme}://${authority}`
          : `${ownScheme}://${host}`,
      callerPrefix: "",
      translate: (target) => this.#terms?.adapter.toConsumerTarget(target) ?? target,
    };
  }
}
