import type { OperationPlan } from "../plan/plan.js";

/** Running counts of fields, which converters add to. */
export interface FieldCounts {
  renamed: number;
  carried: number;
  restored: number;
  defaulted: number;
  dropped: number;
}

/** The limits and counters of a conversion. One object can serve any number of calls. */
export interface ConvertContext {
  /** At most `MAX_DEPTH_LIMIT`. */
  maxDepth: number;
  /** The largest item of a stream. */
  maxItemBytes: number;
  counts: FieldCounts;
}

export const DEFAULT_MAX_DEPTH = 1000;
/** Deeper than this, the converter would exhaust the call stack. */
export const MAX_DEPTH_LIMIT = 1500;
export const DEFAULT_MAX_BODY_BYTES = 16 * 1024 * 1024;

export function newConvertContext(
  maxDepth: number = DEFAULT_MAX_DEPTH,
  maxItemBytes: number = DEFAULT_MAX_BODY_BYTES,
): ConvertContext {
  return {
    maxDepth,
    maxItemBytes,
    counts: { renamed: 0, carried: 0, restored: 0, defaulted: 0, dropped: 0 },
  };
}

/** `unconvertible` is a well-formed message that cannot be put in the other side's terms. */
export type ConversionFault = "malformed" | "too-deep" | "too-large" | "unconvertible";

/** Its message never holds any of the body. */
export class ConversionError extends Error {
  override readonly name = "ConversionError";
  readonly fault: ConversionFault;

  constructor(fault: ConversionFault, message: string) {
    super(message);
    this.fault = fault;
  }
}

export interface RequestHead {
  method: string;
  /** Path and query, exactly as sent. */
  target: string;
  /** Names and values in turn, as in `IncomingMessage.rawHeaders`. */
  headers: string[];
}

/** Converts a body that is complete and has no content coding. */
export interface WholeBodyConverter {
  mode: "whole";
  /**
   * The plan only looks for stray carried members. So a body that is too large, cannot be
   * decoded or is malformed should pass as it is, with no error.
   */
  optional: boolean;
  /** Returns `undefined` if nothing changes, as with an empty body. */
  convert(chunks: readonly Uint8Array[], context: ConvertContext): Buffer | undefined;
}

/** Each call returns the converted items that are complete so far, which may be none. */
export interface ItemStream {
  push(chunk: Buffer): Buffer;
  end(): Buffer;
}

/** Converts NDJSON or server-sent events as they stream. */
export interface ItemStreamConverter {
  mode: "items";
  open(context: ConvertContext): ItemStream;
}

export type BodyConverter = WholeBodyConverter | ItemStreamConverter;

/** The pure half of `unknownFields: restore`. All of it is in the producer's terms. */
export interface Restorer {
  /**
   * The path and query of the GET that reads the resource which this converted request writes.
   * It is `undefined` for a creation, which names no resource yet.
   */
  readTarget(converted: RequestHead, body: Buffer): string | undefined;
  /** Puts the fields that the consumer does not know from `current` into the converted body. */
  merge(converted: Buffer, current: Buffer, context: ConvertContext): Buffer;
}

/** Adapts the calls of one pinned operation. Its methods throw `ConversionError`. */
export interface OperationAdapter {
  readonly plan: OperationPlan;
  /** Returns its argument if nothing changes. */
  requestHead(head: RequestHead, context: ConvertContext): RequestHead;
  /** Returns `undefined` if such a body passes untouched. */
  requestBody(contentType: string | undefined): BodyConverter | undefined;
  /**
   * Present where parameters move into or out of the body, and then used instead of the two
   * methods above. It takes the whole decoded body, which may be empty. It sets `Content-Type`
   * when it makes a body and leaves the framing to the caller.
   */
  readonly wholeRequest?: (
    head: RequestHead,
    body: Buffer,
    context: ConvertContext,
  ) => { head: RequestHead; body: Buffer };
  /** Present where a JSON request must be completed from the current resource. */
  readonly restorer?: Restorer;
  /** Returns its argument if nothing changes. */
  responseHeaders(status: number, headers: string[], context: ConvertContext): string[];
  responseBody(status: number, contentType: string | undefined): BodyConverter | undefined;
}

/** Adapts one consumer's view to one producer contract. Converters are compiled on first use. */
export interface Adapter {
  /** The pinned operation that a request in the consumer's terms calls, if any. */
  match(method: string, target: string): OperationAdapter | undefined;
  /** Puts a path and query that the producer names, as in `Location`, in the consumer's terms. */
  toConsumerTarget(target: string): string;
  /** Compiles ahead for about this long and returns whether it is done, so that a large plan stalls no call. */
  prepare(milliseconds: number): boolean;
}
