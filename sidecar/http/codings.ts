import type { Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import type { BodyFault } from "../errors.js";
import { edited, headerValue, tokensOf } from "./fields.js";

/** Some servers send `deflate` without the zlib wrapper that RFC 9110 asks for. */
function createAnyInflate(first: Buffer): Transform {
  return ((first[0] ?? 0) & 0x0f) === 8 ? createInflate() : createInflateRaw();
}

/** Each takes the first bytes of the body. */
const DECODERS = new Map<string, (first: Buffer) => Transform>([
  ["gzip", () => createGunzip()],
  ["x-gzip", () => createGunzip()],
  ["deflate", createAnyInflate],
  ["br", () => createBrotliDecompress()],
]);

/** More layers serve nobody but the author of a decompression bomb. */
const MAX_CODINGS = 2;
/** A Brotli decoder may fill this much before it gives out its first byte. */
export const BROTLI_WINDOW_BYTES = 16 * 1024 * 1024;
/** That bounds the memory in their windows, and Node has no more threads for them anyway. */
const MAX_DECODERS = 4;

/** What makes the decoder for a single coding, if it is one that can be decoded. */
export function decoderFor(coding: string): ((first: Buffer) => Transform) | undefined {
  return DECODERS.get(coding);
}

export interface Budget {
  /** Counts bytes as held, and returns whether there was room for them. */
  hold(bytes: number): boolean;
}

/** Decodes whole bodies off the main thread, a few at a time. */
export class Decoding {
  readonly #limit: number;
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Stops as soon as the body outgrows the limit or the budget. */
  async decode(chunks: Buffer[], encoding: string, budget: Budget): Promise<Buffer[] | BodyFault> {
    if (this.#running < MAX_DECODERS) this.#running += 1;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await decode(chunks, encoding, this.#limit, budget);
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
  limit: number,
  budget: Budget,
): Promise<Buffer[] | BodyFault> {
  const codings = tokensOf(encoding).filter((coding) => coding !== "identity");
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
        if (size > limit) return "too-large";
        if (!budget.hold(chunk.length)) return "overloaded";
        current.push(chunk);
      }
    } catch {
      return "malformed";
    }
  }
  return current;
}

function decodableOnly(accepted: string): string {
  const offers = tokensOf(accepted);
  const kept = offers.filter((offer) => /^(identity|(x-)?gzip|deflate|br)\s*(;|$)/.test(offer));
  return kept.length === offers.length ? accepted : kept.join(", ") || "identity";
}

/** Makes a request ask for a response that can be rewritten: whole, and in a coding that can be decoded. */
export function askForReadable(headers: string[], { whole }: { whole: boolean }): string[] {
  // A server may always ignore Range (RFC 9110, section 14.2). Units such as `items` give whole documents.
  const dropsRange = whole && /^\s*bytes\s*=/i.test(headerValue(headers, "range") ?? "");
  return edited(headers, (name, value) => {
    if (name === "accept-encoding") return decodableOnly(value);
    return dropsRange && (name === "range" || name === "if-range") ? undefined : value;
  });
}
