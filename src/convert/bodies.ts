import { baseMediaType, covers, formatOf, isJsonSequence, mediaParameters } from "../contract/media.js";
import type { BodyPlan, StepId } from "../plan/plan.js";
import type { BodyConverter, ConvertContext, ItemStream, WholeBodyConverter } from "./api.js";
import { convertForm } from "./formats/form.js";
import { convertJsonPatch } from "./formats/json-patch.js";
import { convertMultipart } from "./formats/multipart.js";
import {
  type ConvertItem,
  EventStream,
  JsonSequenceStream,
  NdjsonStream,
  WholeEventStream,
} from "./formats/streams.js";
import { convertJson } from "./json.js";
import type { Program } from "./program.js";

export function jsonConverter(
  program: Program,
  step: StepId | undefined,
  optional: boolean,
): WholeBodyConverter {
  const entry = program.entry(step);
  return {
    mode: "whole",
    optional,
    convert: (chunks, context) =>
      chunks.some((chunk) => chunk.length > 0) ? convertJson(program, entry, chunks, context) : undefined,
  };
}

function bufferConverter(
  optional: boolean,
  convert: (body: Buffer, context: ConvertContext) => Buffer,
): WholeBodyConverter {
  return {
    mode: "whole",
    optional,
    convert: (chunks, context) => {
      const body = Buffer.concat(chunks);
      const converted = body.length === 0 ? body : convert(body, context);
      return converted.equals(body) ? undefined : converted;
    },
  };
}

/** Documents describe a stream by its item or by a list of its items. */
function itemConverter(program: Program, id: StepId, context: ConvertContext): ConvertItem {
  const step = program.steps[id];
  const [whole, inner] = [program.entry(id), program.entry(step?.op === "array" ? step.items : id)];
  return (item) =>
    convertJson(program, /^\s*\[/.test(item.toString("latin1", 0, 64)) ? whole : inner, [item], context);
}

function streamFor({
  format,
  type,
}: BodyPlan): new (
  convert: ConvertItem,
  context: ConvertContext,
) => ItemStream {
  if (format === "ndjson") return isJsonSequence(baseMediaType(type)) ? JsonSequenceStream : NdjsonStream;
  return format === "whole-events" ? WholeEventStream : EventStream;
}

function converterFor(program: Program, plan: BodyPlan, contentType: string): BodyConverter | undefined {
  const { format, step } = plan;
  const optional = plan.optional === true;
  if (step === undefined) return undefined;
  switch (format) {
    case "json":
      return jsonConverter(program, step, optional);
    case "json-patch":
      return bufferConverter(optional, (body, context) => convertJsonPatch(program, step, body, context));
    case "form":
      return bufferConverter(optional, (body, context) => convertForm(program, step, body, context));
    // Uploads and streams are too costly to hold back on the chance of a stray carried member.
    case "multipart":
      return optional
        ? undefined
        : bufferConverter(false, (body, context) =>
            convertMultipart(program, step, body, contentType, context),
          );
    default: {
      const Stream = streamFor(plan);
      return optional
        ? undefined
        : { mode: "items", open: (context) => new Stream(itemConverter(program, step, context), context) };
    }
  }
}

/** Of the plans for one type, that for the version or other parameters which the body is labelled with. */
function variantFor(plans: BodyPlan[], contentType: string): BodyPlan | undefined {
  if (plans.length < 2) return plans[0];
  const given = mediaParameters(contentType);
  const names = given.map((parameter) => parameter.replace(/=.*/s, "="));
  const variants = plans.map((plan) => ({ plan, own: mediaParameters(plan.type) }));
  const named = variants.filter(({ own }) => own.every((parameter) => given.includes(parameter)));
  // A label that leaves its version out most likely belongs to the one that the consumer knows.
  const possible = variants.filter(({ own }) =>
    own.every((parameter) => given.includes(parameter) || !names.some((name) => parameter.startsWith(name))),
  );
  const found =
    named.toSorted((a, b) => b.own.length - a.own.length)[0] ??
    possible.find(({ plan }) => plan.step !== undefined);
  return found?.plan ?? { ...(plans[0] as BodyPlan), step: undefined };
}

function planFor(plans: readonly BodyPlan[], contentType: string | undefined): BodyPlan | undefined {
  const ofType = (type: string): BodyPlan | undefined =>
    variantFor(
      plans.filter((plan) => baseMediaType(plan.type) === type),
      contentType ?? "",
    );
  const json = ofType("application/json") ?? plans.find(({ format }) => format === "json");
  // A body with no type is converted if it turns out to be the JSON that the contract says it is.
  if (contentType === undefined) return json && { ...json, optional: true };
  const type = baseMediaType(contentType);
  const format = formatOf(type);
  const declared =
    ofType(type) ?? plans.find((plan) => plan.format === format && covers(baseMediaType(plan.type), type));
  return declared ?? (format === "json" ? json : plans.find((plan) => plan.format === format));
}

/** Picks the converter for a body by its `Content-Type`. */
export function bodySelector(
  program: Program,
  plans: readonly BodyPlan[],
): (contentType: string | undefined) => BodyConverter | undefined {
  if (plans.length === 0) return () => undefined;
  // One operation sees the same header call after call.
  let last: { contentType: string | undefined; converter: BodyConverter | undefined } | undefined;
  return (contentType) => {
    if (last === undefined || last.contentType !== contentType) {
      const plan = planFor(plans, contentType);
      last = { contentType, converter: plan && converterFor(program, plan, contentType ?? "") };
    }
    return last.converter;
  };
}
