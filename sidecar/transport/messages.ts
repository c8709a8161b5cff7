// Requests and responses as the rest of the sidecar sees them, with nothing of the HTTP libraries.
import type { Readable } from "node:stream";
import type { SidecarError } from "../errors.js";
import type { ParsedHeaders } from "./parsed-headers.js";

/** The most that one read from a socket returns. A body up to this size is cheapest in one write with its headers. */
export const SOCKET_READ_BYTES = 64 * 1024;

/** Whether a request can be repeated without effect (RFC 9110, section 9.2.1). */
export function isSafeMethod(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS" || method === "TRACE";
}

export interface UpstreamRequest {
  readonly method: string;
  /** The path and query, without the upstream's prefix. */
  readonly target: string;
  readonly headers: string[];
  readonly body: Buffer | Readable | null;
}

/** The head of a final response. */
export interface UpstreamResponse {
  readonly status: number;
  readonly reason: string;
  readonly headers: ParsedHeaders;
  /** Whether no body follows, whatever the headers say. */
  readonly bodiless: boolean;
  readonly request: UpstreamRequest;
  /** Lets the body flow again after a sink has returned false. */
  resume(): void;
}

/** Where the body of a response goes. */
export interface BodySink {
  /** Returns false to pause the upstream. */
  write(chunk: Buffer): boolean;
  end(trailers: string[] | undefined): void;
}

/** Reads a body to its end, so that its connection can be used again. If that fails, nobody is told. */
export const DISCARD_BODY: BodySink = { write: () => true, end: () => {} };

export interface ConnectionFailure {
  readonly error: SidecarError;
  /** Whether the upstream may have received the request. */
  readonly delivered: boolean;
  /** True if the request was never delivered, or is safe and met a connection that had just been closed. */
  readonly retryable: boolean;
  /** Whether the upstream had been told that the caller closed its side, and so took the call for abandoned. */
  readonly abandoned: boolean;
}

/** Hears how one request to an upstream goes. */
export interface ResponseListener {
  /** Runs inside the HTTP parser, so it must not send another request before it returns. */
  onResponse(response: UpstreamResponse): BodySink;
  /** The response is not valid HTTP, or `onResponse` or its sink threw. */
  onResponseError(error: unknown): void;
  onConnectionFailure(failure: ConnectionFailure): void;
  /** The upstream agreed to an upgrade, and the two sockets are joined. */
  onTunnel(): void;
}

export interface Abortable {
  /** After this the listener hears nothing more. It does nothing once the response has ended. */
  abort(): void;
  /** Passes on that the caller has closed its sending side. It does nothing until the request is sent whole. */
  halfClose(): void;
}
