/** The names and numbers of the wire protocol, which docs/protocol.md describes. */
import { promisify } from "node:util";
import { brotliCompress, brotliDecompress, constants } from "node:zlib";
import { edited } from "./http/fields.js";

export const PROTOCOL_VERSION = "1";

export const LABEL = "Keyshift-Label";
export const SPEAKS = "Keyshift-Speaks";
export const REJECTED = "Keyshift-Rejected";
export const ERROR = "Keyshift-Error";
export const VIA = "Keyshift-Via";
export const VIEW = "Keyshift-View";
export const VIEW_LENGTH = "Keyshift-View-Length";

/** `view` invites the caller to send its view along, and `speaks` says that it would not be believed. */
export type Rejection = "label" | "view" | "speaks";

/** Inbound answers these itself, but only to a request with `Keyshift-Via`, so the app loses no path. */
export const PROBE_PATH = "/.well-known/keyshift/probe";
export const CONTRACT_PATH = "/.well-known/keyshift/contracts/";

export const MAX_ATTEMPTS = 3;

/** In base64 this stays under the 8 KiB that nginx allows a header line. */
const MAX_HEADER_VIEW_BYTES = 5 * 1024;
/** Ten times the size of Stripe's contract. */
export const MAX_CONTRACT_BYTES = 32 * 1024 * 1024;
/** Higher settings take seconds on a large view, to save a tenth. */
const VIEW_QUALITY = 6;

/** A view as it travels with a request: in a header, or in front of the body. */
export interface PackedView {
  headers: string[];
  prelude: Buffer | undefined;
}

export async function packView(text: string): Promise<PackedView> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: VIEW_QUALITY };
  const packed = await promisify(brotliCompress)(text, { params });
  return packed.length <= MAX_HEADER_VIEW_BYTES
    ? { headers: [VIEW, packed.toString("base64")], prelude: undefined }
    : { headers: [VIEW_LENGTH, String(packed.length)], prelude: packed };
}

export async function unpackView(packed: Buffer): Promise<string> {
  return (await promisify(brotliDecompress)(packed, { maxOutputLength: MAX_CONTRACT_BYTES })).toString();
}

/** Inbound adds it for caches between the sidecars. It means nothing to an app, which never sends that header. */
export function withoutVary(headers: string[]): string[] {
  return edited(headers, (name, value) => {
    if (name !== "vary" || !/keyshift-speaks/i.test(value)) return value;
    return value.replace(/(^|,)\s*keyshift-speaks\s*(?=,|$)/gi, "").replace(/^\s*,\s*/, "") || undefined;
  });
}
