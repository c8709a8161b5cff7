// What one call holds and how it ends. Whichever way that is (a response, an error, a caller that hangs up),
// `#close` runs once, gives back everything that the call held, and counts it.
import type { ConvertContext, Drift, PlaceholderSet, RequestHead } from "../../src/convert/api.js";
import { withoutHeaders } from "../../src/util/headers.js";
import { asSidecarError, type MessageKind, SidecarError, type SidecarErrorCode } from "../errors.js";
import type { Endpoint } from "../plans/local-contract.js";
import { traceOf } from "../telemetry/log.js";
import type { CallOutcome, FlowMetrics } from "../telemetry/metrics.js";
import type { Downstream } from "../transport/downstream.js";
import type { Abortable } from "../transport/messages.js";
import { UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import type { ActiveCall, CallSlot } from "./active-calls.js";
import type { BufferHolder } from "./buffer-budget.js";
import type { ProxyContext } from "./context.js";
import type { CallMatch, Destination, MaybePromise } from "./destination.js";
import { RequestBody } from "./request-body.js";

export class Exchange implements ActiveCall, BufferHolder {
  readonly context: ProxyContext;
  readonly downstream: Downstream;
  readonly metrics: FlowMetrics;
  readonly app: Destination["app"];
  /** The request in the caller's terms. */
  readonly head: RequestHead;
  readonly body: RequestBody;
  readonly #destination: Destination;
  readonly #slot: CallSlot;
  readonly #startedAt = performance.now();
  readonly #upstreamRequests: Abortable[] = [];
  #endpoint: Endpoint | undefined = undefined;
  /** Absent for a request between sidecars, which is not counted. */
  #outcome: CallOutcome | undefined = "passed";
  #convertContext: ConvertContext | undefined = undefined;
  #reportedDrift: Drift[] | undefined = undefined;
  #errorCode: SidecarErrorCode | undefined = undefined;
  #tunnelled = false;
  #breaking = false;
  #reservedBytes = 0;
  #onTimeout: (() => void) | undefined = undefined;
  #deadline = 0;
  #finished = false;
  #closed = false;

  constructor(context: ProxyContext, downstream: Downstream, destination: Destination) {
    const { endToEnd, hasTrailer } = downstream.headers;
    this.context = context;
    this.downstream = downstream;
    this.metrics = destination.metrics;
    this.app = destination.app;
    // A request's trailers are not forwarded, so they must not be announced.
    const headers = hasTrailer ? withoutHeaders(endToEnd, ["trailer"]) : endToEnd;
    this.head = { method: downstream.method, target: destination.target, headers };
    this.body = new RequestBody(this);
    this.#destination = destination;
    this.#slot = context.calls.add(this);
    downstream.output.on("close", () => this.#close());
  }

  /** The operation in the contract of this sidecar's own app, once it is matched. */
  get endpoint(): Endpoint | undefined {
    return this.#endpoint;
  }

  /** Whether nothing more is to be done for the caller. */
  get finished(): boolean {
    return this.#finished;
  }

  get placeholders(): PlaceholderSet {
    return this.#destination.placeholders;
  }

  /** The flow's limits and counts, with drift reported for this call's operation. */
  get convertContext(): ConvertContext {
    if (this.#convertContext === undefined) {
      const { maxDepth, maxItemBytes, counts } = this.metrics.convertContext;
      this.#convertContext = { maxDepth, maxItemBytes, counts, onDrift: (kind) => this.#reportDrift(kind) };
    }
    return this.#convertContext;
  }

  get reservedBytes(): number {
    return this.#reservedBytes;
  }

  get requestsSent(): number {
    return this.#upstreamRequests.length;
  }

  // Steps

  /** Runs a step, unless the call is finished. What it throws fails the call, as a fault of `message`. */
  run(step: () => void, message: MessageKind = "request"): void {
    try {
      if (!this.#finished) step();
    } catch (error) {
      this.fail(error, message);
    }
  }

  /** Goes on with a value: at once if it is there, and otherwise as a later step. */
  when<T>(value: MaybePromise<T>, next: (value: T) => void, message: MessageKind = "request"): void {
    if (!(value instanceof Promise)) return void next(value);
    value.then(
      (resolved) => this.run(() => next(resolved), message),
      (error) => this.fail(error, message),
    );
  }

  // Resources

  /** The request is aborted if the call ends before it does. */
  track(upstreamRequest: Abortable): void {
    this.#upstreamRequests.push(upstreamRequest);
  }

  /** Counts bytes towards `--max-buffered` until the call ends, and returns whether there was room for them. */
  reserveBytes(bytes: number): boolean {
    if (this.#closed) return false;
    this.#reservedBytes += bytes;
    const { buffers } = this.context.calls;
    buffers.count(this, bytes);
    return buffers.admits(this);
  }

  /** Goes on, as a later step, when the call may hold more or the time is up. */
  waitForRoom(timeoutMs: number, message: MessageKind, next: (hasRoom: boolean) => void): void {
    const { calls } = this.context;
    calls.buffers.wait(this, calls.deadlineIn(timeoutMs), (hasRoom) =>
      this.run(() => next(hasRoom), message),
    );
  }

  /** Fails the call unless the deadline is cleared or renewed within `--body-timeout`. */
  awaitReader(): void {
    this.setDeadline(this.context.settings.bodyTimeout, () => {
      throw new SidecarError("caller-stalled", "The caller stopped reading the response.");
    });
  }

  releaseBytes(bytes: number): void {
    this.reserveBytes(-bytes);
  }

  /** A call has one deadline, so this replaces the last. */
  setDeadline(timeoutMs: number, onTimeout: () => void): void {
    this.#onTimeout = onTimeout;
    this.#deadline = this.context.calls.deadlineIn(timeoutMs);
  }

  clearDeadline(): void {
    this.#onTimeout = undefined;
  }

  tick(now: number): void {
    if (this.#closed) return;
    const { socket } = this.downstream;
    // Node never closes a response that waits in a pipeline when its socket dies.
    if (socket.destroyed) return void this.#close();
    // The caller may have gone, or may only have finished sending. The upstream decides, as it would with no proxy.
    if (socket.readableEnded) for (const request of this.#upstreamRequests) request.halfClose();
    const onTimeout = this.#onTimeout;
    if (onTimeout === undefined || now < this.#deadline) return;
    this.clearDeadline();
    this.run(onTimeout);
  }

  // What is counted when the call ends

  recordEndpoint(endpoint: Endpoint | undefined): void {
    this.#endpoint = endpoint;
  }

  /** Only the last attempt decides the outcome. `breaking` says that a breaking finding reaches its operation. */
  recordAttempt(breaking: boolean): void {
    this.#outcome = "passed";
    this.#breaking = breaking;
  }

  recordOutcome(outcome: "adapted" | "failed"): void {
    this.#outcome = outcome;
  }

  recordTunnel(): void {
    this.#tunnelled = true;
    this.#finished = true;
  }

  /** Each kind counts once for a call, however many attempts and items show it. */
  #reportDrift(kind: Drift): void {
    if (this.#reportedDrift?.includes(kind)) return;
    this.#reportedDrift = [...(this.#reportedDrift ?? []), kind];
    const operation = this.#endpoint?.name ?? "";
    this.metrics.count("keyshift_drift_total", { operation, kind });
    const entry = { ...this.metrics.labels, operation, kind };
    this.context.warnings.warn(`drift ${kind} ${operation}`, entry, "message strays from its contract");
  }

  // Answering

  /** Adds the `Keyshift-*` headers to `headers`, which the caller must not use again. */
  writeHead(status: number, reason: string, headers: string[], length: number): void {
    for (const part of this.#destination.responseHeaders) headers.push(part);
    this.downstream.writeHead(status, reason, headers, length);
  }

  respondItself({ status, reason, headers, body }: Extract<CallMatch, { kind: "respond" }>): void {
    if (body !== undefined && !this.reserveBytes(body.length)) {
      throw new SidecarError("overloaded", "The sidecar is at its limits.");
    }
    this.#outcome = undefined;
    this.writeHead(status, reason, headers, body?.length ?? UNKNOWN_LENGTH);
    this.downstream.output.end(body);
  }

  /** Ends the call with a rejection. That is a normal part of the handshake, so it is not logged. */
  reject(error: SidecarError): void {
    this.#outcome = "rejected";
    this.#errorCode = error.code;
    this.#abort();
    this.downstream.sendError(error, this.#destination.responseHeaders);
  }

  /** Ends the call with one of Keyshift's own errors, or cuts it if the response has begun. */
  fail(cause: unknown, message: MessageKind = "request"): void {
    if (this.#finished) return;
    const error = asSidecarError(cause, message);
    const { code, message: detail } = error;
    const trace = code === "internal" ? traceOf(cause) : undefined;
    this.#outcome = "failed";
    this.#errorCode = code;
    this.#abort();
    if (code === "stale-pin") this.#reportDrift(code);
    this.metrics.count("keyshift_errors_total", { code });
    const entry = { ...this.metrics.labels, operation: this.#endpoint?.name, code, detail, trace };
    this.context.warnings.warn(code, entry, "call failed");
    this.downstream.sendError(error, this.#destination.responseHeaders);
  }

  #abort(): void {
    this.#finished = true;
    for (const request of this.#upstreamRequests) request.abort();
    this.body.discard();
  }

  #close(): void {
    if (this.#closed) return;
    const callerHungUp = !this.#finished && !this.downstream.output.writableEnded;
    this.#abort();
    this.releaseBytes(this.#reservedBytes);
    this.#closed = true;
    this.context.calls.remove(this.#slot);
    if (this.#outcome === undefined) return;
    const outcome = callerHungUp ? "aborted" : this.#outcome;
    this.metrics.countCall(this.#endpoint?.metrics, outcome, this.#breaking, this.#startedAt);
    this.context.accessLog?.write(
      {
        ...this.metrics.labels,
        operation: this.#endpoint?.name,
        status: this.#tunnelled ? 101 : this.downstream.status,
        outcome,
        code: this.#errorCode,
        ...this.#destination.labels,
      },
      performance.now() - this.#startedAt,
      this.downstream.traceparent,
    );
  }
}
