import { PassThrough, type Readable } from "node:stream";
import type { RequestHead } from "../../src/convert/api.js";
import { UNKNOWN_LENGTH } from "../http/fields.js";
import { type Answer, Attempt, type Sink } from "./attempt.js";
import type { Call, Leg } from "./call.js";

/** A body that is sent as it arrives. */
export interface Streamed {
  stream: Readable;
  length: number;
}

function behind(prelude: Buffer, body: Buffer | Streamed | null): Buffer | Streamed {
  if (body === null) return prelude;
  if (Buffer.isBuffer(body)) return Buffer.concat([prelude, body]);
  const stream = new PassThrough().on("error", () => {});
  stream.write(prelude);
  const length = body.length === UNKNOWN_LENGTH ? UNKNOWN_LENGTH : prelude.length + body.length;
  return { stream: body.stream.pipe(stream), length };
}

/** Sends a request that is in its final terms. `receive` takes the answer in the call's place. */
export function send(
  call: Call,
  leg: Leg,
  head: RequestHead,
  content: Buffer | Streamed | null,
  receive?: (answer: Answer) => Sink,
): void {
  const headers = head.headers.concat(leg.stamp);
  if (leg.host !== undefined) headers.push("host", leg.host);
  const whole = leg.prelude === undefined ? content : behind(leg.prelude, content);
  let body: Buffer | Readable | null;
  if (whole === null || Buffer.isBuffer(whole)) body = whole;
  else {
    body = whole.stream;
    if (whole.length !== UNKNOWN_LENGTH) headers.push("content-length", String(whole.length));
  }
  const outgoing = { method: head.method, path: leg.upstream.prefix + head.target, headers, body };
  new Attempt(call, leg, outgoing, receive).start();
}
