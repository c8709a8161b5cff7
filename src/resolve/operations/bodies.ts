import { formatOf, MERGE_PATCH } from "../../contract/media.js";
import type { Media, Place } from "../../contract/model.js";
import type { BodyPlan, StepId } from "../../plan/plan.js";
import { compact, flag } from "../../util/collections.js";
import { compareBodies } from "../values/envelope.js";
import type { Moves, TravelMode } from "../values/walk.js";
import { isOutOfReach } from "./adaptable.js";
import { jsonMedia, pairMedia } from "./media-types.js";
import type { OperationPair, Pending } from "./operation-pair.js";

export interface Body {
  /** For messages: `The request body`, or `The body of status 200`. */
  title: string;
  role: "request" | "success" | "error";
  old: Media[];
  next: Media[];
  at?: Place;
  /** Fields that come from parameters or go to them. */
  moves?: Moves;
}

function compareMedia(
  call: OperationPair,
  { role, moves }: Body,
  written: Media,
  read: Media,
): StepId | undefined {
  const request = role === "request";
  if (written.resource !== undefined && read.resource !== undefined) {
    return call.walk.compare(written.resource, read.resource, { request, patch: "merge" });
  }
  const isPatch = request && [call.old.method, call.next.method].includes("PATCH");
  const mode: TravelMode = {
    request,
    patch: written.type === MERGE_PATCH ? "merge" : isPatch ? "plain" : undefined,
    text: formatOf(written.type) === "form",
  };
  if (moves !== undefined) return call.walk.compare(written.schema, read.schema, mode, { moves });
  return compareBodies(call.walk, written.schema, read.schema, mode);
}

export function compareBody(call: OperationPair, body: Body): Pending<BodyPlan[]> {
  const { role, title, at } = body;
  const writers = role === "request" ? body.old : body.next;
  const drafts = pairMedia(call, body).map(({ written, read, type, format }) => {
    const draft = read && compareMedia(call, body, written, read);
    // A JSON Patch with no known resource is compared as the plain JSON list that it is.
    const isPlain =
      formatOf(written.type) === "json-patch" &&
      (written.resource === undefined || read?.resource === undefined);
    call.roots.push(draft);
    if (role === "success") call.successRoots.push(draft);
    if (role === "request" && written === jsonMedia(writers)) call.requestRoot = draft;
    return { type, format: isPlain ? "json" : format, draft };
  });
  return (optimizer) => {
    for (const { type, format, draft } of drafts) {
      if (!isOutOfReach(call, optimizer, format, draft)) continue;
      const message = `${title} needs rewriting, which is not possible in ${type}`;
      if (format !== undefined || jsonMedia(writers) === undefined)
        call.noteShared("body-not-adaptable", message, { at });
      // Generators list types such as text/plain beside JSON for bodies that are only ever JSON.
      else if (/xml|yaml|cbor|msgpack/.test(type))
        call.noteShared("alternative-not-adapted", message, { at });
    }
    const plans = drafts.flatMap(({ type, format, draft }): BodyPlan[] => {
      const step = optimizer.take(draft);
      return format === undefined
        ? []
        : [compact({ type, format, step, optional: flag(step !== undefined && !optimizer.isNeeded(draft)) })];
    });
    return plans.some(({ step }) => step !== undefined) ? plans : [];
  };
}
