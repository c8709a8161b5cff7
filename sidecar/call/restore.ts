import { ConversionError, type RequestHead, type Restorer } from "../../src/convert/api.js";
import { SidecarError } from "../errors.js";
import { edited, headerValue, without } from "../http/fields.js";
import { ERROR } from "../protocol.js";
import { type Answer, DISCARD, type Sink } from "./attempt.js";
import type { Call, Leg } from "./call.js";
import { checkBody, checkFor } from "./check.js";
import { Gathering } from "./gathering.js";
import { joinChunks } from "./request-body.js";
import { send } from "./send.js";

/** Each round loses only to another writer's success, so a few are enough unless the resource is very hot. */
const MAX_ROUNDS = 5;
/** The longest random pause after the first conflict. It doubles, to spread out writers that collided. */
const BACKOFF_MS = 10;

/** Headers that concern the write alone. All others go with the read, as any may be a credential. */
const OF_THE_WRITE =
  /^(content-|if-|(x-)?idempotency-key$|x-(http-)?method(-override)?$|range$|prefer$|cache-control$|accept-encoding$)/;
const IF_MATCH: ReadonlySet<string> = new Set(["if-match"]);

function readHead(write: RequestHead, target: string): RequestHead {
  const headers = edited(write.headers, (name, value) =>
    OF_THE_WRITE.test(name) || (name === "accept" && !/json/i.test(value)) ? undefined : value,
  );
  if (headerValue(headers, "accept") === undefined) headers.push("Accept", "application/json, */*;q=0.1");
  // Servers weaken or change the ETag of what they compress.
  headers.push("Accept-Encoding", "identity", "Cache-Control", "no-cache");
  return { method: "GET", target, headers };
}

function readFailed(cause: string, answer?: Answer): SidecarError {
  const detail = `The read before the write failed: ${cause}`;
  if (answer?.status !== 401) return new SidecarError("restore-read-failed", detail);
  // Clients renew their credentials only when they see this status.
  const challenge = headerValue(answer.fields.headers, "www-authenticate");
  const headers = challenge === undefined ? [] : ["WWW-Authenticate", challenge];
  return new SidecarError("restore-read-failed", detail, { status: 401, headers });
}

/**
 * The write's headers with the precondition that ties it to what was read, or `undefined` if there
 * can be none. Then the caller's own preconditions decide, and a 412 is the caller's to see.
 */
function guarded({ method, headers }: RequestHead, read: Answer): string[] | undefined {
  const asked = headerValue(headers, "if-match");
  if (headerValue(headers, "if-none-match") !== undefined) return undefined;
  // If-Match would switch this one off (RFC 9110, section 13.1.4).
  if (asked === undefined && headerValue(headers, "if-unmodified-since") !== undefined) return undefined;
  if (read.status === 404) {
    return asked === undefined && method === "PUT" ? [...headers, "If-None-Match", "*"] : undefined;
  }
  const tag = headerValue(read.fields.headers, "etag");
  // A weak tag never satisfies If-Match (RFC 9110, section 13.1.1).
  if (tag === undefined || tag.startsWith("W/") || asked === tag) return undefined;
  if (asked !== undefined && asked !== "*" && !asked.split(/\s*,\s*/).includes(tag)) return undefined;
  return [...without(headers, IF_MATCH), "If-Match", tag];
}

/** Reads the current resource, completes the converted body from it, and writes. It keeps no state. */
export function restore(
  call: Call,
  leg: Leg,
  restorer: Restorer,
  head: RequestHead,
  body: Buffer,
  round = 1,
): void {
  const count = (outcome: string): void =>
    call.traffic.meter.count("keyshift_restores_total", { ...call.flow.labels, outcome });
  const refuse = (error: SidecarError): never => {
    count("read-failed");
    throw error;
  };

  const onWritten = (answer: Answer): Sink => {
    if (answer.status !== 412) return call.receive(answer, leg);
    count("conflict");
    if (round === MAX_ROUNDS) {
      throw new SidecarError("restore-conflict", `The resource changed under ${round} writes in a row.`);
    }
    const again = (): void => call.proceed(() => restore(call, leg, restorer, head, body, round + 1));
    setTimeout(again, Math.random() * BACKOFF_MS * 2 ** (round - 1));
    return DISCARD;
  };

  const write = (content: Buffer, outcome: "created" | "merged", read?: Answer): void => {
    count(outcome);
    call.outcome = "adapted";
    if (call.flow.labels.direction === "inbound") {
      checkBody(call, "request", checkFor(call, headerValue(head.headers, "content-type")), [content]);
    }
    const headers = read && guarded(head, read);
    // Not from within the read's callback, where undici's parser is still running.
    queueMicrotask(() =>
      call.proceed(() =>
        send(call, leg, headers ? { ...head, headers } : head, content, headers && onWritten),
      ),
    );
  };

  const merge = (current: Buffer[]): Buffer => {
    if (current.length === 0) refuse(readFailed("its body is empty."));
    try {
      const merged = restorer.merge(body, joinChunks(current), call.flow.run);
      call.hold(merged.length);
      return merged;
    } catch (error) {
      if (error instanceof ConversionError) refuse(readFailed(error.message));
      throw error;
    }
  };

  const target = restorer.readTarget(head, body);
  // The request names no resource yet, so there is nothing to lose.
  if (target === undefined) return void write(body, "created");
  send(call, leg, readHead(head, target), null, (read) => {
    // A 404 that Keyshift made says nothing about the resource.
    if (read.status === 404 && read.fields.own(ERROR) === undefined) {
      write(body, "created", read);
      return DISCARD;
    }
    if (read.status !== 200 && read.status !== 203) refuse(readFailed(`it answered ${read.status}.`, read));
    return new Gathering(call, read, true, {
      whole: (plain) => write(merge(plain), "merged", read),
      giveUp: (error) => refuse(readFailed(error.message)),
    });
  });
}
