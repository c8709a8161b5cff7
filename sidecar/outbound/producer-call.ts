import { isLabel } from "../../src/contract/label.js";
import type { OperationAdapter } from "../../src/convert/api.js";
import type { Answer, Sink } from "../call/attempt.js";
import { type Arrival, Call, type Leg, NO_HEADERS } from "../call/call.js";
import { forward, PATIENCE_MS, withSmallBody } from "../call/forward.js";
import { Passing } from "../call/passing.js";
import { respond, respondLater } from "../call/respond.js";
import type { Terms } from "../contracts/local.js";
import { SidecarError } from "../errors.js";
import { isJson, UNKNOWN_LENGTH } from "../http/fields.js";
import type { Upstream } from "../http/upstream.js";
import { ERROR, MAX_ATTEMPTS, type PackedView, REJECTED, withoutVary } from "../protocol.js";
import type { Probe } from "./peer.js";
import type { Producer, Surroundings } from "./producer.js";
import { hostFor, viewpointOf, type Way } from "./way.js";

/** An upload of unknown length that is not JSON may be a live stream, which must not wait for long. */
const STREAM_PATIENCE_MS = 50;
/** Tries that reached nobody do not count as attempts, but they must end too. */
const MAX_UNDELIVERED = 2;

/** A call from the app to one of its producers. This is outbound's side of the handshake. */
export class ProducerCall extends Call {
  readonly #way: Way;
  readonly #producer: Producer;
  readonly #around: Surroundings;
  #terms: Terms;
  #operation: OperationAdapter | undefined = undefined;
  /** How the last attempt was made. */
  #mode: "plain" | "label" | "speaks" | "speaks with view" = "plain";
  /** The instance that the next attempt goes to, because a probe has just found it well. */
  #probed: Upstream | undefined = undefined;
  #attempts = 0;
  #rejections = 0;
  #undelivered = 0;
  /** The producer's sidecars will not honour this consumer's view. */
  #speechRefused = false;

  constructor(arrival: Arrival, way: Way, around: Surroundings) {
    super(arrival, way.producer.view.flow, way.target);
    this.#way = way;
    this.#producer = way.producer;
    this.#around = around;
    this.#terms = way.producer.terms;
  }

  protected begin(): void {
    const { settling, addresses } = this.#producer;
    if (settling !== undefined) this.after(settling, () => this.begin());
    else if (addresses.all.length > 0 || this.#way.direct !== undefined) this.#read();
    else this.after(this.#producer.lookUp(), () => this.#read());
  }

  #read(): void {
    const { body, fields } = this;
    const producer = this.#producer;
    this.#match(producer.terms);
    this.endpoint = producer.view.endpointAt(this.#operation?.plan.from);
    if (this.#operation === undefined || !producer.hasSidecar)
      return void withSmallBody(this, () => this.#sendPlain());
    if (body.complete) return void this.#open();
    const patience =
      body.length !== UNKNOWN_LENGTH || isJson(fields.contentType) ? PATIENCE_MS : STREAM_PATIENCE_MS;
    body.gather(this.traffic.settings.maxReplay, patience, () => this.#open());
  }

  #match(terms: Terms): void {
    this.#terms = terms;
    this.#operation = terms.adapter.match(this.head.method, this.head.target);
  }

  /** Chooses the first attempt. */
  #open(): void {
    const producer = this.#producer;
    // A streamed body cannot be sent twice, and a call that is not sent would never hear of a rollback.
    const asksAhead = !this.body.complete || (this.#operation?.plan.to === undefined && !producer.mixed);
    if (asksAhead && !producer.bare) this.#probe();
    else if (producer.mixed) this.#speak(false);
    else this.#sendLabelled(producer.terms);
  }

  #probe(): void {
    const upstream = this.#upstream();
    this.after(this.#producer.probe(upstream), (probe) => this.#onProbe(probe, upstream));
  }

  #onProbe({ label, view }: Probe, upstream: Upstream): void {
    const producer = this.#producer;
    if (label === undefined) return void this.#sendLabelled(producer.terms);
    this.#probed = upstream;
    if (this.body.complete || view === "refused")
      return void this.#adopt(label, upstream, view === "refused");
    // The one attempt may meet a replica that lacks the view. A large one goes along only on evidence of that.
    const lacking = view === "wanted" || this.#around.registry.recentlyDown;
    this.after(producer.packedView(), (packed) =>
      this.#sendSpeaking(lacking || !packed.prelude ? packed : undefined),
    );
  }

  #upstream(): Upstream {
    const upstream = this.#probed ?? this.#producer.addresses.next() ?? this.#way.direct?.();
    this.#probed = undefined;
    if (upstream === undefined)
      throw new SidecarError("no-address", `No address is known for ${this.#producer.name}.`);
    return upstream;
  }

  #send(operation: OperationAdapter | undefined, stamp: readonly string[], prelude?: Buffer): void {
    const upstream = this.#upstream();
    this.#attempts += 1;
    this.outcome = "passed";
    forward(this, { upstream, host: hostFor(this.#way, upstream), operation, stamp, prelude });
  }

  /** With no handshake: to a producer that runs no sidecar, or a call that matches no pinned operation. */
  #sendPlain(): void {
    const { hasSidecar, bare, unknown, name } = this.#producer;
    if (unknown && this.#operation !== undefined) {
      throw new SidecarError("contract-unavailable", `The contract of ${name} could not be fetched.`);
    }
    this.#send(
      this.#terms.converts ? this.#operation : undefined,
      hasSidecar && !bare ? this.#around.via : NO_HEADERS,
    );
  }

  #sendLabelled(terms: Terms): void {
    if (terms !== this.#terms) this.#match(terms);
    if (this.#attempts === 0) this.#around.library.countHit();
    this.#mode = "label";
    this.#send(terms.converts ? this.#operation : undefined, this.#producer.stampFor(terms));
  }

  /** The last attempt must not fail for want of the view, so it carries it. */
  #speak(wanted: boolean): void {
    if (!wanted && this.#attempts < MAX_ATTEMPTS - 1) this.#sendSpeaking(undefined);
    else this.after(this.#producer.packedView(), (packed) => this.#sendSpeaking(packed));
  }

  #sendSpeaking(view: PackedView | undefined): void {
    const { speaks } = this.#producer;
    this.#mode = view === undefined ? "speaks" : "speaks with view";
    this.flow.speaks += 1;
    this.#send(undefined, view === undefined ? speaks : [...speaks, ...view.headers], view?.prelude);
  }

  /** Converts to a label's terms, or if its contract cannot be had leaves the converting to the producer. */
  #adopt(label: string, peer: Upstream, speechRefused: boolean): void {
    this.after(this.#producer.adopt(label, peer), (terms) => {
      if (terms !== undefined) return this.#sendLabelled(terms);
      if (speechRefused) {
        throw new SidecarError("contract-unavailable", `The contract ${label} could not be fetched.`);
      }
      this.#producer.markMixed();
      this.#speak(false);
    });
  }

  override intercept({ status, fields }: Answer, { upstream }: Leg): boolean {
    if (status !== 412 || this.#mode === "plain") return false;
    const { label } = fields;
    const rejected = fields.own(REJECTED);
    if (rejected === undefined || label === undefined || !isLabel(label)) return false;
    const reason = rejected === "view" || rejected === "speaks" ? rejected : "label";
    this.traffic.meter.count("keyshift_rejections_total", { ...this.flow.labels, reason });
    this.#producer.bare = false;
    // Not from within undici's parser.
    queueMicrotask(() => this.proceed(() => this.#onRejection(reason, label, upstream)));
    return true;
  }

  #onRejection(reason: string, label: string, peer: Upstream): void {
    const producer = this.#producer;
    if (!this.body.complete || this.#attempts >= MAX_ATTEMPTS) {
      void producer.adopt(label, peer);
      throw new SidecarError("handshake-failed", `The sidecars of ${producer.name} rejected every attempt.`);
    }
    if (reason === "view" && this.#mode === "speaks") return void this.#speak(true);
    if (this.#mode !== "label") this.#speechRefused = true;
    else this.#rejections += 1;
    if (this.#speechRefused) return void this.#adopt(label, peer, true);
    if (this.#rejections > 1) producer.markMixed();
    if (producer.mixed || this.#attempts === MAX_ATTEMPTS - 1) this.#speak(false);
    else this.#adopt(label, peer, false);
  }

  retry({ upstream }: Leg, delivered: boolean): boolean {
    if (!delivered) {
      this.#producer.addresses.avoid(upstream);
      this.#attempts -= 1;
      this.#undelivered += 1;
    }
    if (this.#undelivered > MAX_UNDELIVERED || this.#attempts >= MAX_ATTEMPTS) return false;
    // A second broken connection is no race with an idle timer.
    if (delivered && this.#attempts - this.#rejections > 1) return false;
    if (this.#mode === "plain") this.#sendPlain();
    else if (this.#mode === "label") this.#sendLabelled(this.#terms);
    else this.#speak(this.#mode === "speaks with view");
    return true;
  }

  receive(answer: Answer, leg: Leg): Sink {
    const producer = this.#producer;
    const { label, speaks } = answer.fields;
    if (!producer.hasSidecar) return this.#respond(answer, leg, leg.operation);
    if (label !== undefined) producer.noteLabel(label, leg.upstream);
    // Errors prove nothing, as balancers make them too.
    else if (this.#mode !== "plain" && answer.status < 300) producer.noteBare();

    const error = answer.status >= 400 && !producer.bare ? answer.fields.own(ERROR) : undefined;
    if (error !== undefined) {
      this.stamp = [ERROR, error];
      this.outcome = "failed";
      return new Passing(this, answer, answer.fields.headers);
    }
    if (label === undefined) return this.#respond(answer, leg, leg.operation);
    if (speaks !== undefined) answer.fields.headers = withoutVary(answer.fields.headers);
    const written = speaks ?? label;
    const expected = this.#mode === "label" ? this.#terms.label : producer.view.label;
    if (written === expected || this.#mode === "plain") return this.#respond(answer, leg, leg.operation);
    return this.#receiveIn(written, answer, leg);
  }

  /** A cache on the way has answered with what another version wrote. */
  #receiveIn(label: string, answer: Answer, leg: Leg): Sink {
    return respondLater(this, answer, this.#producer.load(label, leg.upstream), (terms) => {
      if (terms === undefined) {
        throw new SidecarError("contract-unavailable", "The response's contract could not be fetched.");
      }
      this.#match(terms);
      return this.#respond(answer, leg, terms.converts ? this.#operation : undefined);
    });
  }

  #respond(answer: Answer, leg: Leg, operation: OperationAdapter | undefined): Sink {
    const viewpoint = answer.fields.hasLinks ? viewpointOf(this.#way, this.#terms, leg, answer) : undefined;
    return respond(this, answer, operation, viewpoint);
  }
}
