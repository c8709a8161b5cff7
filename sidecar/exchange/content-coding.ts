import type { Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { editHeaders, headerTokens, headerValue } from "../../src/util/headers.js";
import type { BodyFault } from "../errors.js";

/** Some servers send `deflate` without the zlib wrapper that RFC 9110 asks for. */
function createAnyInflate(first: Buffer): Transform {
  return ((first[0] ?? 0) & 0x0f) === 8 ? createInflate() : createInflateRaw();
}

/** Takes the first bytes of the body. */
export type CreateDecoder = (first: Buffer) => Transform;

const DECODERS = new Map<string, CreateDecoder>([
  ["gzip", () => createGunzip()],
  ["x-gzip", () => createGunzip()],
  ["deflate", createAnyInflate],
  ["br", () => createBrotliDecompress()],
]);

/** Codings applied on top of each other. Only a decompression bomb has use for more. */
const MAX_CODINGS = 2;
/** A Brotli decoder may fill this much before it gives out its first byte. */
export const BROTLI_WINDOW_BYTES = 16 * 1024 * 1024;
/** Bodies that are decoded at once. This bounds the decoders' memory, and is the size of Node's thread pool. */
const MAX_DECODERS = 4;

/** Undefined for a coding that cannot be decoded, and for a list of several. */
export function decoderFor(coding: string): CreateDecoder | undefined {
  return DECODERS.get(coding);
}

export interface ByteBudget {
  /** Counts bytes as in use, and returns whether there was room for them. */
  reserveBytes(bytes: number): boolean;
}

/** Decodes whole bodies off the main thread, a few at a time. */
export class BodyDecoder {
  readonly #maxBytes: number;
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** Stops as soon as the body outgrows the size limit or the budget. */
  async decode(chunks: Buffer[], encoding: string, budget: ByteBudget): Promise<Buffer[] | BodyFault> {
    if (this.#running < MAX_DECODERS) this.#running += 1;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await decode(chunks, encoding, this.#maxBytes, budget);
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#running -= 1;
      else next();
    }
  }
}

async function decode(
  chunks: Buffer[],
  encoding: string,
  maxBytes: number,
  budget: ByteBudget,
): Promise<Buffer[] | BodyFault> {
  const codings = headerTokens(encoding).filter((coding) => coding !== "identity");
  if (codings.length > MAX_CODINGS) return "encoding";
  let current = chunks;
  for (const coding of codings.reverse()) {
    if (current[0] === undefined) break;
    const decoder = decoderFor(coding)?.(current[0]);
    if (decoder === undefined) return "encoding";
    for (const chunk of current) decoder.write(chunk);
    current = [];
    let size = 0;
    try {
      for await (const chunk of decoder.end() as AsyncIterable<Buffer>) {
        size += chunk.length;
        if (size > maxBytes) return "too-large";
        if (!budget.reserveBytes(chunk.length)) return "overloaded";
        current.push(chunk);
      }
    } catch {
      return "malformed";
    }
  }
  return current;
}

function decodableOnly(accepted: string): string {
  const offers = headerTokens(accepted);
  const kept = offers.filter((offer) => /^(identity|(x-)?gzip|deflate|br)\s*(;|$)/.test(offer));
  return kept.length === offers.length ? accepted : kept.join(", ") || "identity";
}

/** Makes a request ask for a response that can be rewritten: whole, and in a coding that can be decoded. */
export function askForReadableResponse(headers: string[], { whole }: { whole: boolean }): string[] {
  // A server may always ignore Range (RFC 9110, section 14.2). Units such as `items` give whole documents.
  const dropsRange = whole && /^\s*bytes\s*=/i.test(headerValue(headers, "range") ?? "");
  return editHeaders(headers, (name, value) => {
    if (name === "accept-encoding") return decodableOnly(value);
    return dropsRange && (name === "range" || name === "if-range") ? undefined : value;
  });
}

export function isDecodable(contentEncoding: string | undefined): boolean {
  return contentEncoding === undefined || decoderFor(contentEncoding) !== undefined;
}
