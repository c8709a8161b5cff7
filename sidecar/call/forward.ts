import type {
  BodyConverter,
  OperationAdapter,
  RequestHead,
  WholeBodyConverter,
} from "../../src/convert/api.js";
import { ConversionError } from "../../src/convert/api.js";
import type { OperationPlan } from "../../src/plan/plan.js";
import { type BodyFault, bodyError, SidecarError } from "../errors.js";
import { askForReadable } from "../http/codings.js";
import { headerValue, isJson, OF_THE_BYTES, UNKNOWN_LENGTH, without } from "../http/fields.js";
import type { Call, Leg } from "./call.js";
import { checkBody, checkFor, enforces } from "./check.js";
import { convertItems } from "./items.js";
import { joinChunks } from "./request-body.js";
import { restore } from "./restore.js";
import { send } from "./send.js";

/** A body of up to one socket read is cheaper to send with its headers than to stream. */
const SMALL_BODY_BYTES = 64 * 1024;
/** How long a body that should come at once may take, before it is treated as a stream. */
export const PATIENCE_MS = 1000;

/** Calls `next` with a small body read, and a large one left to stream. */
export function withSmallBody(call: Call, next: () => void): void {
  if (call.body.complete || call.body.length === UNKNOWN_LENGTH) next();
  else call.body.gather(SMALL_BODY_BYTES, PATIENCE_MS, next);
}

function rewritesResponses({ responses }: OperationPlan): boolean {
  return responses.some(
    ({ status, bodies }) =>
      /^[2d]/.test(status) && bodies.some(({ step, optional }) => step !== undefined && !optional),
  );
}

/** The last touches to a converted head. */
function finishHead(call: Call, operation: OperationAdapter | undefined, head: RequestHead): RequestHead {
  if (head !== call.head) call.outcome = "adapted";
  if (!call.fields.negotiates) return head;
  const whole = operation !== undefined && rewritesResponses(operation.plan);
  if (!whole && call.endpoint?.checks === undefined) return head;
  return { method: head.method, target: head.target, headers: askForReadable(head.headers, { whole }) };
}

function convertHead(call: Call, operation: OperationAdapter | undefined): RequestHead {
  return finishHead(call, operation, operation?.requestHead(call.head, call.flow.run) ?? call.head);
}

function ofNewBytes(head: RequestHead): RequestHead {
  return { method: head.method, target: head.target, headers: without(head.headers, OF_THE_BYTES) };
}

function sendAsItCame(call: Call, leg: Leg, head: RequestHead): void {
  const { body } = call;
  if (!body.complete) send(call, leg, head, { stream: body.stream(), length: body.length });
  else send(call, leg, head, body.size === 0 ? null : joinChunks(body.chunks));
}

/** Returns `undefined` if nothing changes. */
export function convertWhole(
  call: Call,
  converter: WholeBodyConverter,
  chunks: Buffer[],
  lenient: boolean,
): Buffer | undefined {
  const started = performance.now();
  try {
    const converted = converter.convert(chunks, call.flow.run);
    if (converted === undefined) return undefined;
    call.outcome = "adapted";
    call.hold(converted.length);
    return converted;
  } catch (error) {
    if (lenient && error instanceof ConversionError) return undefined;
    throw error;
  } finally {
    call.flow.conversion.observeSince(started);
  }
}

function sendWhole(call: Call, leg: Leg, converter: WholeBodyConverter | undefined, plain: Buffer[]): void {
  const { operation } = leg;
  const outbound = call.flow.labels.direction === "outbound";
  // Each sidecar checks bodies in the terms of its own app.
  if (outbound) checkBody(call, "request", checkFor(call, call.fields.contentType), plain);

  let head: RequestHead;
  let converted: Buffer | undefined;
  if (operation?.wholeRequest === undefined) {
    head = convertHead(call, operation);
    converted = converter && convertWhole(call, converter, plain, converter.optional);
  } else {
    const started = performance.now();
    const whole = operation.wholeRequest(call.head, joinChunks(plain), call.flow.run);
    call.flow.conversion.observeSince(started);
    call.outcome = "adapted";
    head = finishHead(call, operation, whole.head);
    converted = whole.body;
  }

  const contentType = operation?.wholeRequest
    ? headerValue(head.headers, "content-type")
    : call.fields.contentType;
  if (operation?.restorer !== undefined && isJson(contentType)) {
    const body = converted ?? joinChunks(plain);
    if (body.length > 0) return void restore(call, leg, operation.restorer, ofNewBytes(head), body);
  }
  if (!outbound) checkBody(call, "request", checkFor(call, contentType), converted ? [converted] : plain);
  if (converted === undefined) sendAsItCame(call, leg, head);
  else send(call, leg, ofNewBytes(head), converted);
}

/** Gets the body whole and decoded, or says why not. */
function readPlain(call: Call, patient: boolean, done: (plain: Buffer[] | BodyFault) => void): void {
  const { body, fields, traffic } = call;
  const gathered = (fault?: BodyFault): void => {
    if (fault !== undefined) return void done(fault);
    if (fields.encoding === undefined) return void done(body.chunks);
    if (body.plain !== undefined) return void done(body.plain);
    call.after(traffic.decoding.decode(body.chunks, fields.encoding, call), (plain) => {
      if (typeof plain !== "string") body.plain = plain;
      done(plain);
    });
  };
  if (patient || body.length !== UNKNOWN_LENGTH) body.gatherWhole(gathered);
  else body.gather(traffic.settings.maxBody, PATIENCE_MS, gathered);
}

function sendItems(call: Call, leg: Leg, converter: Extract<BodyConverter, { mode: "items" }>): void {
  const head = ofNewBytes(convertHead(call, leg.operation));
  const stream = convertItems(call, "request", converter, call.fields.encoding);
  send(call, leg, head, { stream: call.body.stream().pipe(stream), length: UNKNOWN_LENGTH });
}

/** Converts the call's request as the leg says, and sends it. */
export function forward(call: Call, leg: Leg): void {
  const { operation } = leg;
  const { contentType } = call.fields;
  if (call.endpoint === undefined && operation === undefined && call.attempts.length === 0)
    call.flow.unmatched += 1;
  call.breaking = operation?.plan.level === "breaking";
  if (operation !== undefined && operation.plan.to === undefined) {
    throw new SidecarError(
      "operation-gone",
      `${call.flow.labels.producer} no longer has ${operation.plan.name}.`,
    );
  }

  const moves = operation?.wholeRequest !== undefined;
  if (call.body.empty && !moves) return void send(call, leg, convertHead(call, operation), null);
  const converter = moves ? undefined : operation?.requestBody(contentType);
  if (converter?.mode === "items") return void sendItems(call, leg, converter);

  const checked = !call.body.checked && checkFor(call, contentType) !== undefined;
  const needed =
    moves ||
    converter?.optional === false ||
    (operation?.restorer !== undefined && isJson(contentType)) ||
    (checked && enforces(call));
  if (!needed && converter === undefined && !checked)
    return void sendAsItCame(call, leg, convertHead(call, operation));

  readPlain(call, needed, (plain) => {
    if (typeof plain !== "string") sendWhole(call, leg, converter, plain);
    else if (needed) throw bodyError("request", plain);
    else sendAsItCame(call, leg, convertHead(call, operation));
  });
}

/** Repeats a first attempt, and returns whether it did. */
export function forwardAgain(call: Call, leg: Leg): boolean {
  if (call.attempts.length > 1) return false;
  forward(call, leg);
  return true;
}
