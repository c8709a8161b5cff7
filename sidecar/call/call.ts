import { type ServerResponse, STATUS_CODES } from "node:http";
import type { OperationAdapter, RequestHead } from "../../src/convert/api.js";
import type { Endpoint } from "../contracts/local.js";
import { asSidecarError, problemOf, type Side, SidecarError } from "../errors.js";
import { type Fields, TRAILER, UNKNOWN_LENGTH, without } from "../http/fields.js";
import type { Listener, Request } from "../http/listener.js";
import type { Upstream } from "../http/upstream.js";
import { traceOf } from "../log.js";
import type { FlowMeter, Outcome } from "../metrics/meter.js";
import type { Answer, Attempt, Sink } from "./attempt.js";
import { RequestBody } from "./request-body.js";
import type { Traffic, Watched } from "./traffic.js";

/** A request as it arrived. */
export interface Arrival {
  traffic: Traffic;
  listener: Listener;
  request: Request;
  response: ServerResponse;
  fields: Fields;
}

/** Where one attempt goes, and how it is converted. */
export interface Leg {
  upstream: Upstream;
  /** Without one, the upstream's own authority is sent. */
  host: string | undefined;
  /** Absent if the call goes as it is. */
  operation: OperationAdapter | undefined;
  /** Keyshift's own headers. */
  stamp: readonly string[];
  /** Bytes that go in front of the body. */
  prelude: Buffer | undefined;
}

export const NO_HEADERS: readonly string[] = [];

/** One request and its response: the resources that it holds, its end, and its failure. */
export abstract class Call implements Watched {
  readonly traffic: Traffic;
  readonly request: Request;
  readonly response: ServerResponse;
  readonly fields: Fields;
  readonly flow: FlowMeter;
  /** In the caller's terms, and without the prefix that chose the producer. */
  readonly head: RequestHead;
  readonly body: RequestBody;
  /** The operation in the terms of this sidecar's own app. */
  endpoint: Endpoint | undefined = undefined;
  outcome: Outcome = "passed";
  /** Whether a breaking finding reaches the operation. */
  breaking = false;
  /** False for what sidecars ask one another, which is no call of an app. */
  counted = true;
  /** Keyshift's own headers on the response. */
  stamp: readonly string[] = NO_HEADERS;
  /** Set once nothing more is to be done for the caller. */
  over = false;
  slot = 0;
  readonly attempts: Attempt[] = [];
  readonly #listener: Listener;
  readonly #started = performance.now();
  #held = 0;
  #closed = false;
  #alarm: (() => void) | undefined = undefined;
  #alarmAt = 0;

  constructor({ traffic, listener, request, response, fields }: Arrival, flow: FlowMeter, target: string) {
    this.traffic = traffic;
    this.request = request;
    this.response = response;
    this.fields = fields;
    this.flow = flow;
    this.#listener = listener;
    const headers = fields.hasTrailer ? without(fields.headers, TRAILER) : fields.headers;
    this.head = { method: request.method as string, target, headers };
    this.body = new RequestBody(this);
    traffic.watch(this);
    response.on("close", () => this.#close());
  }

  /** Takes the call from its arrival to its first attempt. */
  protected abstract begin(): void;
  /** Chooses what becomes of a response. */
  abstract receive(answer: Answer, leg: Leg): Sink;
  /** Sends the request again after a connection failed, and returns whether it did. */
  abstract retry(leg: Leg, delivered: boolean): boolean;

  /** Returns whether the answer belongs to the handshake, and so is dealt with. */
  intercept(_answer: Answer, _leg: Leg): boolean {
    return false;
  }

  start(): void {
    try {
      if (this.traffic.overloaded) throw new SidecarError("overloaded", "The sidecar is at its limits.");
      this.begin();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Runs a later step of the call, unless the call is over. What it throws fails the call. */
  proceed(step: () => void, side: Side = "request"): void {
    try {
      if (!this.over) step();
    } catch (error) {
      this.fail(error, side);
    }
  }

  after<T>(awaited: Promise<T>, step: (value: T) => void, side: Side = "request"): void {
    awaited.then(
      (value) => this.proceed(() => step(value), side),
      (error) => this.fail(error, side),
    );
  }

  /** Counts bytes as held until the call ends, and returns whether there was room for them. */
  hold(bytes: number): boolean {
    if (this.#closed) return false;
    this.#held += bytes;
    this.traffic.held += bytes;
    return this.traffic.held <= this.traffic.settings.maxBuffered;
  }

  /** Gives back bytes that were held, and are now on their way. */
  release(bytes: number): void {
    if (!this.#closed) this.hold(-bytes);
  }

  /** A call has one alarm. Setting it replaces the last. */
  setAlarm(delay: number, ring: (() => void) | undefined): void {
    this.#alarm = ring;
    this.#alarmAt = this.traffic.after(delay);
  }

  sweep(now: number): void {
    if (this.#closed) return;
    // Node never closes a response that waits in a pipeline when its socket dies.
    if (this.request.socket.destroyed) return void this.#close();
    const ring = this.#alarm;
    if (ring === undefined || now < this.#alarmAt) return;
    this.#alarm = undefined;
    this.proceed(ring);
  }

  /** Writes the response's head. It takes the list over. */
  writeHead(status: number, reason: string, headers: string[], length: number): void {
    for (const part of this.stamp) headers.push(part);
    // Last, or Node garbles a Content-Disposition outside ASCII.
    if (length !== UNKNOWN_LENGTH) headers.push("Content-Length", String(length));
    if (this.#listener.draining) this.response.shouldKeepAlive = false;
    this.response.sendDate = false;
    this.response.writeHead(status, reason, headers);
  }

  /** Ends the call with one of Keyshift's own errors, or cuts it if the response has begun. */
  fail(cause: unknown, side: Side = "request"): void {
    if (this.over) return;
    const error = asSidecarError(cause, side);
    this.#abandon();
    this.#report(error, cause);
    if (this.response.headersSent) return void this.response.destroy();
    const [headers, body] = problemOf(error);
    // A stalled body would stand in the way of the next request.
    if (error.code === "request-timeout") this.response.shouldKeepAlive = false;
    this.writeHead(error.status, STATUS_CODES[error.status] ?? "", headers, body.length);
    this.response.end(body);
  }

  #report(error: SidecarError, cause: unknown): void {
    if (this.outcome === "rejected") return;
    this.outcome = "failed";
    const { code, message } = error;
    const trace = code === "internal" ? traceOf(cause) : undefined;
    const details = { ...this.flow.labels, operation: this.endpoint?.name, code, detail: message, trace };
    this.traffic.meter.count("keyshift_errors_total", { ...this.flow.labels, code });
    this.traffic.quiet.warn(code, details, "call failed");
  }

  #abandon(): void {
    this.over = true;
    for (const attempt of this.attempts) attempt.abort();
    this.body.discard();
  }

  #close(): void {
    if (this.#closed) return;
    if (!this.over && !this.response.writableEnded) this.outcome = "aborted";
    this.#abandon();
    this.release(this.#held);
    this.#closed = true;
    this.traffic.unwatch(this);
    if (!this.counted) return;
    const meter = this.endpoint?.meter ?? this.flow.nameless;
    meter.outcomes[this.outcome] += 1;
    if (this.breaking) meter.breaking += 1;
    this.flow.duration.observeSince(this.#started);
  }
}
