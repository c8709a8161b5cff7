import { SidecarError } from "../errors.js";
import { Fields, isSafe, textOf } from "../http/fields.js";
import type { Outgoing, Receiver } from "../http/upstream.js";
import type { Call, Leg } from "./call.js";

/** The head of a final response. */
export interface Answer {
  status: number;
  reason: string;
  fields: Fields;
  /** Whether no body follows, whatever the headers say. */
  bodiless: boolean;
  /** The request that it answers. */
  sent: Outgoing;
  /** Lets the body flow again after a sink has returned false. */
  resume(): void;
}

/** Where the body of a response goes. */
export interface Sink {
  /** Returns false to pause the upstream. */
  data(chunk: Buffer): boolean;
  end(trailers: string[] | undefined): void;
}

/** Reads a body to its end, so that its connection can be used again. */
export const DISCARD: Sink = { data: () => true, end: () => {} };

/** What a connection that the server had just closed fails with. */
const CLOSED = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);
/** Shared, as nobody reads its stack. */
const ABANDONED = new Error("The call is over.");

/** undici reads the reason phrase as UTF-8, and Node writes it as Latin-1. */
function printableReason(reason: string): string {
  return /^[ -~]*$/.test(reason)
    ? reason
    : Buffer.from(reason)
        .toString("latin1")
        .replace(/[^\t -~\x80-\xff]/g, "");
}

/** One request to an upstream, and the receiver of its response. */
export class Attempt implements Receiver {
  readonly #call: Call;
  readonly #leg: Leg;
  readonly #sent: Outgoing;
  readonly #receive: ((answer: Answer) => Sink) | undefined;
  #sink: Sink | undefined = undefined;
  /** Set from the moment that the request may have been delivered. */
  #abort: ((error?: Error) => void) | undefined = undefined;
  #done = false;

  /** `receive` takes the answer in the call's place. */
  constructor(call: Call, leg: Leg, sent: Outgoing, receive?: (answer: Answer) => Sink) {
    this.#call = call;
    this.#leg = leg;
    this.#sent = sent;
    this.#receive = receive;
  }

  start(): void {
    const call = this.#call;
    const { upstream } = this.#leg;
    call.attempts.push(this);
    if (!call.request.upgrade) return void upstream.send(this.#sent, this);
    call.after(import("../http/upgrade.js"), ({ upgrade }) =>
      upgrade(upstream, this.#sent, call.request, this, call.traffic.settings.responseTimeout),
    );
  }

  abort(): void {
    if (this.#done) return;
    this.#done = true;
    this.#abort?.(ABANDONED);
  }

  onConnect(abort: (error?: Error) => void): void {
    if (this.#done) abort(ABANDONED);
    else this.#abort = abort;
  }

  onTunnel(): void {
    this.#done = true;
    this.#call.over = true;
  }

  onHeaders(status: number, raw: (Buffer | string)[], resume: () => void, reason: string): boolean {
    // Many clients take an interim response for the final one, so none is passed on.
    if (status < 200 || this.#done) return true;
    const call = this.#call;
    try {
      const fields = new Fields(textOf(raw));
      if (status > 999 || (fields.transfer !== undefined && fields.transfer !== "chunked")) {
        throw new SidecarError(
          "upstream-failed",
          "The response has a status or transfer coding that is not HTTP's.",
        );
      }
      const bodiless = status === 204 || status === 304 || this.#sent.method === "HEAD";
      const answer = { status, reason: printableReason(reason), fields, bodiless, sent: this.#sent, resume };
      if (call.intercept(answer, this.#leg)) this.#sink = DISCARD;
      else this.#sink = this.#receive === undefined ? call.receive(answer, this.#leg) : this.#receive(answer);
      // undici reports an error after a 204 or 304 that declares a length, so its end is not awaited.
      if (bodiless) this.onComplete(null);
    } catch (error) {
      call.fail(error, "response");
    }
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.#done || chunk.length === 0) return true;
    try {
      return (this.#sink as Sink).data(chunk);
    } catch (error) {
      this.#call.fail(error, "response");
      return true;
    }
  }

  onComplete(raw: (Buffer | string)[] | null): void {
    if (this.#done) return;
    this.#done = true;
    try {
      (this.#sink as Sink).end(
        raw === null || raw.length === 0 ? undefined : new Fields(textOf(raw)).headers,
      );
    } catch (error) {
      this.#call.fail(error, "response");
    }
  }

  onError(error: NodeJS.ErrnoException): void {
    if (this.#done) return;
    this.#done = true;
    if (this.#sink === DISCARD) return;
    const call = this.#call;
    // undici may be in the middle of its own bookkeeping.
    queueMicrotask(() =>
      call.proceed(() => {
        if (!this.#mayRepeat(error) || !call.retry(this.#leg, this.#abort !== undefined))
          throw this.#named(error);
        call.traffic.meter.count("keyshift_retries_total", call.flow.labels);
      }),
    );
  }

  #mayRepeat(error: NodeJS.ErrnoException): boolean {
    if (this.#sink !== undefined || !this.#call.body.complete || error instanceof SidecarError) return false;
    if (this.#abort === undefined) return true;
    return CLOSED.has(error.code ?? "") && isSafe(this.#sent.method);
  }

  #named(error: NodeJS.ErrnoException): SidecarError {
    if (error instanceof SidecarError) return error;
    const inbound = this.#call.flow.labels.direction === "inbound";
    // Callers of inbound have no business knowing the app's address.
    const who = inbound ? "The app" : this.#leg.upstream.authority;
    const cause = error.code ?? error.name;
    if (cause === "UND_ERR_INVALID_ARG")
      return new SidecarError("bad-request", "The request cannot be sent on.");
    if (cause === "UND_ERR_HEADERS_TIMEOUT")
      return new SidecarError("upstream-timeout", `${who} did not answer in time.`);
    if (this.#abort !== undefined)
      return new SidecarError("upstream-failed", `${who} broke off its answer (${cause}).`);
    return new SidecarError(
      inbound ? "app-unreachable" : "producer-unreachable",
      `${who} is unreachable (${cause}).`,
    );
  }
}
