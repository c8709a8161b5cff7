// Turns undici's callbacks and error codes into the events of a `ResponseListener`.
import { SidecarError } from "../errors.js";
import {
  type Abortable,
  type BodySink,
  DISCARD_BODY,
  isSafeMethod,
  type ResponseListener,
  type UpstreamRequest,
} from "./messages.js";
import { parseHeaders } from "./parsed-headers.js";

export const HEADERS_TIMEOUT_CODE = "UND_ERR_HEADERS_TIMEOUT";
/** What a request fails with on a connection that the server had just closed. */
const CLOSED_CODES = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);
const OVERFLOW_CODES = new Set(["UND_ERR_HEADERS_OVERFLOW", "HPE_HEADER_OVERFLOW"]);
/** One error serves all aborts, as nobody reads its stack. */
const ABORTED = new Error("The call is over.");

/** How errors speak of an upstream. */
export interface UpstreamNaming {
  name: string;
  unreachable: "app-unreachable" | "producer-unreachable";
}

/** The pooled connection that a request has been given. */
export interface ConnectionHandle {
  /** Keeps it for this request's caller alone. */
  reserve(): void;
  halfClose(): void;
}

type RawHeaders = readonly (Buffer | string)[];

/** Latin-1 maps each byte to one character, so bytes outside ASCII are written back as they came. */
function decodeLatin1(raw: RawHeaders): string[] {
  return raw.map((part) => (typeof part === "string" ? part : part.toString("latin1")));
}

/** undici reads the reason phrase as UTF-8, and Node writes it as Latin-1. */
function reasonAsLatin1(reason: string): string {
  if (/^[ -~]*$/.test(reason)) return reason;
  const latin1 = Buffer.from(reason).toString("latin1");
  return latin1.replace(/[^\t -~\x80-\xff]/g, "");
}

/**
 * Reads the response to one request. Its `on...` methods are undici's older, deprecated handler
 * interface, because the newer one builds a header object for every response.
 */
export class ResponseReader implements Abortable {
  readonly #request: UpstreamRequest;
  readonly #listener: ResponseListener;
  readonly #naming: UpstreamNaming;
  readonly #connection: ConnectionHandle | undefined;
  /** Set from the moment that the request may have been delivered. */
  #abortConnection: ((error?: Error) => void) | undefined = undefined;
  /** Set once the response's head has come. */
  #sink: BodySink | undefined = undefined;
  #sending: "under-way" | "done" | "half-closed" = "under-way";
  #finished = false;

  constructor(
    request: UpstreamRequest,
    listener: ResponseListener,
    naming: UpstreamNaming,
    connection?: ConnectionHandle,
  ) {
    this.#request = request;
    this.#listener = listener;
    this.#naming = naming;
    this.#connection = connection;
  }

  get finished(): boolean {
    return this.#finished;
  }

  abort(): void {
    if (this.#finished) return;
    this.#finished = true;
    this.#abortConnection?.(ABORTED);
  }

  halfClose(): void {
    if (this.#finished || this.#sending !== "done") return;
    this.#sending = "half-closed";
    this.#connection?.halfClose();
  }

  onRequestSent(): void {
    this.#sending = "done";
  }

  onConnect(abort: (error?: Error) => void): void {
    if (this.#finished) abort(ABORTED);
    else this.#abortConnection = abort;
  }

  onHeaders(status: number, raw: RawHeaders, resume: () => void, reason: string): boolean {
    // Many clients take an interim response for the final one, so none is passed on.
    if (status < 200 || this.#finished) return true;
    try {
      const headers = parseHeaders(decodeLatin1(raw));
      if (headers.authenticatesConnection) this.#connection?.reserve();
      if (status > 999 || (headers.transferEncoding ?? "chunked") !== "chunked") {
        throw new SidecarError(
          "upstream-failed",
          "The response has a status or transfer coding that is not HTTP's.",
        );
      }
      const request = this.#request;
      const bodiless = status === 204 || status === 304 || request.method === "HEAD";
      const response = { status, reason: reasonAsLatin1(reason), headers, bodiless, request, resume };
      this.#sink = this.#listener.onResponse(response);
      // undici reports an error after a 204 or 304 that declares a length, so its end is not awaited.
      if (bodiless) this.onComplete(null);
    } catch (error) {
      this.#listener.onResponseError(error);
    }
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.#finished || chunk.length === 0) return true;
    try {
      return (this.#sink as BodySink).write(chunk);
    } catch (error) {
      this.#listener.onResponseError(error);
      return true;
    }
  }

  onComplete(raw: RawHeaders | null): void {
    if (this.#finished) return;
    this.#finished = true;
    try {
      const trailers =
        raw === null || raw.length === 0 ? undefined : parseHeaders(decodeLatin1(raw)).endToEnd;
      (this.#sink as BodySink).end(trailers);
    } catch (error) {
      this.#listener.onResponseError(error);
    }
  }

  onTunnel(): void {
    this.#finished = true;
    this.#listener.onTunnel();
  }

  onError(cause: NodeJS.ErrnoException): void {
    if (this.#finished) return;
    this.#finished = true;
    if (this.#sink === DISCARD_BODY) return;
    const delivered = this.#abortConnection !== undefined;
    const harmless = !delivered || (CLOSED_CODES.has(cause.code ?? "") && isSafeMethod(this.#request.method));
    const retryable = harmless && this.#sink === undefined && !(cause instanceof SidecarError);
    const abandoned = this.#sending === "half-closed";
    const failure = { error: this.#describe(cause, delivered), delivered, retryable, abandoned };
    // The listener may send again, which undici cannot take while it is still cleaning up.
    queueMicrotask(() => this.#listener.onConnectionFailure(failure));
  }

  #describe(cause: NodeJS.ErrnoException, delivered: boolean): SidecarError {
    if (cause instanceof SidecarError) return cause;
    const { name, unreachable } = this.#naming;
    const code = cause.code ?? cause.name;
    if (code === "UND_ERR_INVALID_ARG")
      return new SidecarError("bad-request", "The request cannot be sent on.");
    if (code === HEADERS_TIMEOUT_CODE)
      return new SidecarError("upstream-timeout", `${name} did not answer in time.`);
    if (OVERFLOW_CODES.has(code))
      return new SidecarError("upstream-failed", `${name} sent more headers than --max-header-size allows.`);
    if (delivered) return new SidecarError("upstream-failed", `${name} broke off its answer (${code}).`);
    return new SidecarError(unreachable, `${name} is unreachable (${code}).`);
  }
}
