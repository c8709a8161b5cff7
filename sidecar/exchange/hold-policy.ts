// How much of a body is read before it is converted, and what is done with one that is larger or slower.
import type { ItemStreamConverter, WholeBodyConverter } from "../../src/convert/api.js";
import type { BodyFault } from "../errors.js";
import { type ParsedHeaders, UNKNOWN_LENGTH } from "../transport/parsed-headers.js";
import { isDecodable } from "./content-coding.js";

/** JSON up to this size is converted whole, which gives it a `Content-Length` and a fault its own status. */
export const SMALL_BODY_BYTES = 1024 * 1024;
/** How long a body that could also stream is held for its end, or for room. Two sidecars may each take this long. */
export const HOLD_MS = 500;

export interface HoldPolicy {
  readonly maxBytes: number;
  /** Whether the call can go on without the whole body. Then one of unknown length, which may be endless, is not waited for. */
  readonly hasFallback: boolean;
}

/** How a body goes on that could not be had whole for this reason, if it can be converted as it arrives. */
export function streamingAfter(
  fault: BodyFault,
  converter: WholeBodyConverter | undefined,
  { contentLength, contentEncoding }: ParsedHeaders,
): ItemStreamConverter | undefined {
  const streaming = converter?.streaming;
  // A body of known length has stalled only after `--body-timeout`.
  const isSlow = fault === "stalled" && (contentLength === UNKNOWN_LENGTH || streaming?.optional === true);
  const streams = fault === "too-large" || fault === "overloaded" || isSlow;
  return streams && isDecodable(contentEncoding) ? streaming : undefined;
}
