import type { ItemStreamConverter, OperationAdapter, WholeBodyConverter } from "../../src/convert/api.js";
import type { Check } from "../contracts/validation.js";
import { bodyError, SidecarError } from "../errors.js";
import { decoderFor } from "../http/codings.js";
import { headerValue, isSafe, OF_THE_BYTES, UNKNOWN_LENGTH, without } from "../http/fields.js";
import { relinked, type Viewpoint } from "../http/links.js";
import { type Answer, DISCARD, type Sink } from "./attempt.js";
import type { Call } from "./call.js";
import { checkBody, checkFor, enforces } from "./check.js";
import { convertWhole } from "./forward.js";
import { Gathering } from "./gathering.js";
import { convertItems } from "./items.js";
import { endAnswer, flushHead, Passing, writeAnswer } from "./passing.js";
import { joinChunks } from "./request-body.js";

function respondWithHead(call: Call, answer: Answer, headers: string[], rewritten: boolean): Sink {
  // The length of a body that would be rewritten is not known. On a 204 or 304, some clients wait for it.
  const keepsLength = !rewritten && answer.status !== 204 && answer.status !== 304;
  const length = keepsLength && call.head.method === "HEAD" ? answer.fields.length : UNKNOWN_LENGTH;
  writeAnswer(call, answer, rewritten ? without(headers, OF_THE_BYTES) : headers, length);
  call.response.end();
  return DISCARD;
}

function respondWithItems(
  call: Call,
  answer: Answer,
  headers: string[],
  converter: ItemStreamConverter,
): Sink {
  const items = convertItems(call, "response", converter, answer.fields.encoding);
  writeAnswer(call, answer, without(headers, OF_THE_BYTES), UNKNOWN_LENGTH);
  flushHead(call);
  items.on("drain", answer.resume).pipe(call.response, { end: false });
  return {
    data: (chunk) => items.write(chunk),
    end: (trailers) => {
      const finish = (): void => endAnswer(call, undefined, trailers && without(trailers, OF_THE_BYTES));
      items.off("drain", answer.resume).end();
      items.once("end", () => call.proceed(finish, "response"));
    },
  };
}

function respondWhole(
  call: Call,
  answer: Answer,
  headers: string[],
  converter: WholeBodyConverter | undefined,
  check: Check | undefined,
): Sink {
  // An error that cannot be converted, or is invalid, still says more than a 502 in its place would.
  const strict = answer.status < 300 && converter?.optional === false;
  const enforced = answer.status < 300 && check !== undefined && enforces(call);
  const needed = strict || enforced;
  const outbound = call.flow.labels.direction === "outbound";
  return new Gathering(call, answer, needed, {
    whole(plain, raw, trailers) {
      if (!outbound) checkBody(call, "response", check, plain, enforced);
      const converted = converter && convertWhole(call, converter, plain, !strict);
      if (outbound) checkBody(call, "response", check, converted ? [converted] : plain, enforced);
      const body = converted ?? joinChunks(raw);
      const kept = trailers && converted ? without(trailers, OF_THE_BYTES) : trailers;
      const length = kept?.length ? UNKNOWN_LENGTH : body.length;
      writeAnswer(call, answer, converted ? without(headers, OF_THE_BYTES) : headers, length);
      endAnswer(call, body, kept);
    },
    giveUp(error) {
      if (!needed) return new Passing(call, answer, headers);
      // A 503 would invite the caller to repeat what has been done.
      const processed = error.code === "overloaded" && !isSafe(call.head.method);
      throw processed ? new SidecarError("response-dropped", error.message) : error;
    },
  });
}

function isByteRange({ status, fields }: Answer): boolean {
  if (status !== 206) return false;
  return /^\s*bytes\b/i.test(headerValue(fields.headers, "content-range") ?? "");
}

/** Converts a response by `operation` and its links by `viewpoint`, where given, and sends it to the caller. */
export function respond(
  call: Call,
  answer: Answer,
  operation: OperationAdapter | undefined,
  viewpoint: Viewpoint | undefined,
): Sink {
  const { status, fields } = answer;
  let headers = operation?.responseHeaders(status, fields.headers, call.flow.run) ?? fields.headers;
  if (headers !== fields.headers) call.outcome = "adapted";
  if (viewpoint !== undefined) headers = relinked(headers, viewpoint);

  // A 304, or a part, describes the body that a 200 would have had.
  const partial = isByteRange(answer);
  const converter =
    status === 304
      ? operation?.responseBody(200, fields.contentType ?? "application/json")
      : operation?.responseBody(partial ? 200 : status, fields.contentType);
  const rewritten = converter !== undefined && (converter.mode === "items" || !converter.optional);
  if (answer.bodiless) return respondWithHead(call, answer, headers, rewritten);
  if (partial && rewritten) throw bodyError("response", "unconvertible");
  if (partial || fields.length === 0) return new Passing(call, answer, headers);

  if (converter?.mode === "items") {
    const readable =
      status < 300 || fields.encoding === undefined || decoderFor(fields.encoding) !== undefined;
    return readable ? respondWithItems(call, answer, headers, converter) : new Passing(call, answer, headers);
  }
  const check = checkFor(call, fields.contentType, status);
  if (converter === undefined && check === undefined) return new Passing(call, answer, headers);
  return respondWhole(call, answer, headers, converter, check);
}

/** Holds a response back until `choose` knows what becomes of it. */
export function respondLater<T>(
  call: Call,
  answer: Answer,
  awaited: Promise<T>,
  choose: (value: T) => Sink,
): Sink {
  let sink: Sink | undefined;
  const chunks: Buffer[] = [];
  let ending: { trailers: string[] | undefined } | undefined;
  const release = (value: T): void => {
    sink = choose(value);
    for (const chunk of chunks.splice(0)) sink.data(chunk);
    if (ending === undefined) answer.resume();
    else sink.end(ending.trailers);
  };
  call.after(awaited, release, "response");
  return {
    data: (chunk) => sink?.data(chunk) ?? chunks.push(chunk) === 0,
    end: (trailers) => {
      if (sink === undefined) ending = { trailers };
      else sink.end(trailers);
    },
  };
}
