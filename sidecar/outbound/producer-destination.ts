import type { Socket } from "node:net";
import { isLabel } from "../../src/contract/label.js";
import { baseMediaType, isJson } from "../../src/contract/media.js";
import type { OperationAdapter, PlaceholderSet, RequestHead } from "../../src/convert/api.js";
import { SidecarError } from "../errors.js";
import {
  type AttemptOptions,
  type BodyAccess,
  BUFFER_SMALL_BODY,
  type BufferPolicy,
  type CallMatch,
  type Delivery,
  type Destination,
  type MaybePromise,
  type RetryRequest,
  STREAM_AFTER_MS,
} from "../exchange/destination.js";
import {
  finalResponseAction,
  NEW_CALL,
  nextOutboundAction,
  type OutboundEvent,
  rejectionIn,
  type SendMode,
} from "../handshake/outbound.js";
import type { CompiledPlan } from "../plans/local-contract.js";
import { ERROR_HEADER, placeholdersHeader } from "../protocol.js";
import type { CallLabels } from "../telemetry/access-log.js";
import type { FlowMetrics } from "../telemetry/metrics.js";
import type { UpstreamResponse } from "../transport/messages.js";
import { NO_HEADERS, type ParsedHeaders } from "../transport/parsed-headers.js";
import type { Upstream } from "../transport/upstream.js";
import type { OutboundDeps, RemoteProducer } from "./producer.js";
import { linkingConverted, linkingSpoken, writeBackLinks } from "./producer-links.js";
import { deliveryOf, factsOf } from "./producer-response.js";
import { hostHeaderFor, type ProducerRoute } from "./route.js";

/** An upload of unknown length that is not JSON may be a live stream, which must not wait for long. */
const LIVE_UPLOAD_WAIT_MS = 50;

/** One call from the app to one of its producers. It carries out the actions of `handshake/outbound.ts`. */
export class ProducerDestination implements Destination {
  readonly app = "caller";
  readonly metrics: FlowMetrics;
  readonly target: string;
  readonly #route: ProducerRoute;
  readonly #producer: RemoteProducer;
  readonly #caller: Socket;
  readonly #deps: OutboundDeps;
  readonly #contentType: string | undefined;
  /** `match` sets these two, and is always called first. */
  #head!: RequestHead;
  #body!: BodyAccess;
  #handshake = NEW_CALL;
  /** The plan that the call is converted by, and the operation that it calls in that plan. */
  #plan: CompiledPlan;
  #operation: OperationAdapter | undefined = undefined;
  /** The instance that was last probed or gave a rejection. It can be asked for its contract. */
  #peer: Upstream | undefined = undefined;
  /** The instance for the next attempt, because it has just answered a probe. */
  #preferred: Upstream | undefined = undefined;
  #connectionError: SidecarError | undefined = undefined;
  #responseHeaders = NO_HEADERS;
  #answeringLabel: string | undefined = undefined;

  constructor(route: ProducerRoute, { contentType }: ParsedHeaders, caller: Socket, deps: OutboundDeps) {
    this.metrics = route.producer.view.metrics;
    this.target = route.target;
    this.#route = route;
    this.#producer = route.producer;
    this.#caller = caller;
    this.#deps = deps;
    this.#contentType = contentType;
    this.#plan = route.producer.plan;
  }

  get responseHeaders(): readonly string[] {
    return this.#responseHeaders;
  }

  get labels(): CallLabels {
    const answering = this.#answeringLabel;
    const label = answering !== undefined && isLabel(answering) ? answering : this.#plan.label;
    return { label, view: this.#producer.view.label };
  }

  get placeholders(): PlaceholderSet {
    return this.#producer.placeholders;
  }

  match(head: RequestHead, body: BodyAccess): MaybePromise<CallMatch> {
    this.#head = head;
    this.#body = body;
    const lookup = this.#producer.lookupBeforeCall(this.#route.fallback !== undefined);
    return lookup === undefined ? this.#matchOperation() : lookup.then(() => this.#matchOperation());
  }

  #matchOperation(): CallMatch {
    const producer = this.#producer;
    this.#usePlan(producer.plan);
    const mayBeRejected = this.#operation !== undefined && producer.hasSidecar;
    const buffer = mayBeRejected && !this.#body.complete ? this.#replayBuffer() : BUFFER_SMALL_BODY;
    return { kind: "forward", endpoint: producer.view.endpointAt(this.#operation?.plan.from), buffer };
  }

  #replayBuffer(): BufferPolicy {
    const unknownLengthMs = isJson(baseMediaType(this.#contentType ?? ""))
      ? STREAM_AFTER_MS
      : LIVE_UPLOAD_WAIT_MS;
    return { maxBytes: this.#deps.context.settings.maxReplay, unknownLengthMs };
  }

  #usePlan(plan: CompiledPlan): void {
    if (plan === this.#plan && this.#operation !== undefined) return;
    this.#plan = plan;
    this.#operation = plan.adapter.match(this.#head.method, this.target, this.#head.headers);
  }

  // The events of the handshake

  firstAttempt(): MaybePromise<AttemptOptions> {
    const fleet = this.#producer;
    // The producer may have changed while the body was read.
    if (fleet.plan !== this.#plan) this.#usePlan(fleet.plan);
    const matched = this.#operation?.plan;
    const operation = matched === undefined ? "unpinned" : matched.to === undefined ? "gone" : "pinned";
    return this.#dispatch({ kind: "start", operation, replayable: this.#body.complete, fleet });
  }

  attemptAfterRejection(
    response: UpstreamResponse,
    { upstream }: AttemptOptions,
  ): Promise<AttemptOptions> | undefined {
    const rejection = response.status === 412 ? rejectionIn(this.#handshake, factsOf(response)) : undefined;
    if (rejection === undefined) return undefined;
    const fleet = this.#producer;
    this.metrics.count("keyshift_rejections_total", { reason: rejection.reason });
    fleet.noteRejection();
    this.#peer = upstream;
    // The next attempt must wait until the parser of this response has returned.
    return Promise.resolve().then(() =>
      this.#dispatch({ kind: "rejected", ...rejection, replayable: this.#body.complete, fleet }),
    );
  }

  attemptAfterFailure({
    attempt,
    failure: { error, delivered },
  }: RetryRequest): MaybePromise<AttemptOptions> {
    if (!delivered) this.#producer.instances.avoid(attempt.upstream);
    this.#connectionError = error;
    return this.#dispatch({ kind: "connection-failed", delivered });
  }

  // The actions of the handshake

  #dispatch(event: OutboundEvent): MaybePromise<AttemptOptions> {
    const { state, action } = nextOutboundAction(this.#handshake, event);
    this.#handshake = state;
    const producer = this.#producer;
    switch (action.kind) {
      case "send":
        if (action.markMixed) producer.markMixed();
        return this.#attemptIn(action.mode);
      case "probe":
        return this.#probe();
      case "load-contract":
        return this.#loadContract(action.label, action.required);
      case "fail":
        if (action.code === "contract-unavailable") {
          throw new SidecarError(action.code, `The contract ${action.label} could not be fetched.`);
        }
        // This call is lost, but the next can start from the label that the rejection named.
        void producer.switchTo(action.label, this.#peer);
        throw new SidecarError(action.code, `The sidecars of ${producer.name} rejected every attempt.`);
      case "give-up":
        throw this.#connectionError;
    }
  }

  async #probe(): Promise<AttemptOptions> {
    const producer = this.#producer;
    const peer = this.#nextInstance();
    const [result, view] = await Promise.all([producer.probe(peer), producer.packedView()]);
    this.#peer = peer;
    if (result.label !== undefined) this.#preferred = peer;
    this.#usePlan(producer.plan);
    const viewFitsHeader = view.bodyPrefix === undefined;
    const registryDown = this.#deps.registry.recentlyDown;
    return this.#dispatch({
      kind: "probed",
      result,
      replayable: this.#body.complete,
      viewFitsHeader,
      registryDown,
    });
  }

  async #loadContract(label: string, required: boolean): Promise<AttemptOptions> {
    const plan = await this.#producer.switchTo(label, this.#peer);
    if (plan === undefined) return this.#dispatch({ kind: "contract-missing", label, required });
    this.#usePlan(plan);
    return this.#dispatch({ kind: "contract-loaded" });
  }

  #attemptIn(mode: SendMode): MaybePromise<AttemptOptions> {
    const producer = this.#producer;
    switch (mode) {
      case "plain":
        if (producer.contractMissing && this.#operation !== undefined) {
          throw new SidecarError(
            "contract-unavailable",
            `The contract of ${producer.name} could not be fetched.`,
          );
        }
        return this.#attempt(
          producer.hasSidecar && !producer.sidecarBypassed ? this.#deps.viaHeader : NO_HEADERS,
        );
      case "label":
        if (this.#handshake.attempts === 1) this.#deps.plans.countHit();
        return this.#attempt(producer.labelHeaders(this.#plan.label));
      case "speaks":
        this.metrics.countSpeaks();
        return this.#attempt(this.#speaksHeaders());
      case "speaks-with-view":
        this.metrics.countSpeaks();
        return producer
          .packedView()
          .then(({ headers, bodyPrefix }) =>
            this.#attempt([...this.#speaksHeaders(), ...headers], bodyPrefix),
          );
    }
  }

  /** Inbound converts such a request, so it is told which placeholders the app may hold. */
  #speaksHeaders(): readonly string[] {
    const { speaksHeaders, placeholders } = this.#producer;
    return placeholders.size === 0
      ? speaksHeaders
      : [...speaksHeaders, ...placeholdersHeader(placeholders.ids)];
  }

  #attempt(protocolHeaders: readonly string[], bodyPrefix?: Buffer): AttemptOptions {
    const upstream = this.#nextInstance();
    const host = hostHeaderFor(this.#route, upstream);
    const converter = this.#converter();
    const linking = converter
      ? linkingConverted(this.#route, upstream, converter, this.#operation)
      : linkingSpoken(this.#route, upstream, this.#head);
    const operation = linking ?? (converter?.converts ? this.#operation : undefined);
    const links = linking && writeBackLinks(this.#route, converter, upstream);
    return { upstream, host, operation, links, protocolHeaders, bodyPrefix };
  }

  /** The plan that the latest request went under. There is none if the producer's sidecar is to convert it. */
  #converter(): CompiledPlan | undefined {
    const { mode } = this.#handshake;
    return mode === "speaks" || mode === "speaks-with-view" ? undefined : this.#plan;
  }

  #nextInstance(): Upstream {
    const upstream =
      this.#preferred ?? this.#producer.instances.next(this.#caller) ?? this.#route.fallback?.();
    this.#preferred = undefined;
    if (upstream === undefined)
      throw new SidecarError("no-address", `No address is known for ${this.#producer.name}.`);
    return upstream;
  }

  // The final response

  delivery(response: UpstreamResponse, { upstream, operation }: AttemptOptions): MaybePromise<Delivery> {
    const producer = this.#producer;
    const { label } = response.headers;
    if (producer.hasSidecar) this.#answeringLabel = label;
    const sentLabel = this.#handshake.mode === "label" ? this.#plan.label : producer.view.label;
    const action = finalResponseAction(this.#handshake, factsOf(response), producer, sentLabel);
    if (label !== undefined && producer.hasSidecar) producer.noteLabel(label, upstream);
    switch (action.kind) {
      case "deliver":
        if (action.sidecarBypassed) producer.noteSidecarBypassed();
        return deliveryOf(this.#route, operation, this.#converter(), response, upstream);
      case "relay-error":
        this.#responseHeaders = [ERROR_HEADER, action.code];
        return { kind: "relay-error" };
      case "convert-from":
        return producer.loadPlan(action.label, upstream).then((plan) => {
          if (plan === undefined) {
            throw new SidecarError("contract-unavailable", "The response's contract could not be fetched.");
          }
          this.#usePlan(plan);
          const converting =
            linkingConverted(this.#route, upstream, plan, this.#operation) ??
            (plan.converts ? this.#operation : undefined);
          return deliveryOf(this.#route, converting, plan, response, upstream);
        });
    }
  }
}
