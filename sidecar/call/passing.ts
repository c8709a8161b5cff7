import { TRAILER, UNKNOWN_LENGTH, without } from "../http/fields.js";
import type { Answer, Sink } from "./attempt.js";
import type { Call } from "./call.js";

const NOTHING = Buffer.alloc(0);
/** A body of up to one socket read goes out in one write with its headers. */
const ONE_WRITE_BYTES = 64 * 1024;

/** Writes the head of a response that came from upstream, in a framing that fits `length`. */
export function writeAnswer(call: Call, answer: Answer, headers: string[], length: number): void {
  const { request, response } = call;
  const chunked =
    length === UNKNOWN_LENGTH &&
    !answer.bodiless &&
    request.method !== "HEAD" &&
    response.useChunkedEncodingByDefault;
  // Node throws if trailers are announced where none can follow.
  const framed = answer.fields.hasTrailer && !chunked ? without(headers, TRAILER) : headers;
  call.writeHead(answer.status, answer.reason, framed, length);
}

export function endAnswer(call: Call, last: Buffer | undefined, trailers: string[] | undefined): void {
  if (trailers !== undefined) {
    const names = trailers.filter((_, index) => index % 2 === 0);
    call.response.addTrailers(
      names.map((name, index): [string, string] => [name, trailers[2 * index + 1] as string]),
    );
  }
  call.traffic.endSoon(call.response, last);
}

/** Sends the headers without waiting for the body. `flushHeaders` would garble bytes outside ASCII. */
export function flushHead(call: Call): void {
  call.response.write(NOTHING);
}

/** Streams a response's body to the caller as it is, with back-pressure. */
export class Passing implements Sink {
  readonly #call: Call;
  readonly #resume: () => void;
  #remaining: number;
  #last: Buffer | undefined = undefined;
  #listening = false;

  constructor(call: Call, answer: Answer, headers: string[]) {
    const { length } = answer.fields;
    this.#call = call;
    this.#resume = answer.resume;
    this.#remaining = length;
    writeAnswer(call, answer, headers, length);
    if (length === UNKNOWN_LENGTH || length > ONE_WRITE_BYTES) flushHead(call);
  }

  data(chunk: Buffer): boolean {
    const { response } = this.#call;
    this.#remaining -= chunk.length;
    if (this.#remaining === 0) {
      // The end follows at once, and goes out in the same write.
      this.#last = chunk;
      return true;
    }
    if (response.write(chunk)) return true;
    if (!this.#listening) response.on("drain", this.#resume);
    this.#listening = true;
    return false;
  }

  end(trailers: string[] | undefined): void {
    // The connection now serves other calls, which this one must not resume.
    if (this.#listening) this.#call.response.off("drain", this.#resume);
    endAnswer(this.#call, this.#last, trailers);
  }
}
