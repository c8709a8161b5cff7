import { covers, formatOf, isJson } from "../../contract/media.js";
import type { Media } from "../../contract/model.js";
import type { Body } from "./bodies.js";
import type { OperationPair } from "./operation-pair.js";

export function jsonMedia(content: Media[] = []): Media | undefined {
  const candidates = content.filter(({ type }) => formatOf(type) === "json");
  return (
    candidates.find(({ type }) => type === "application/json") ??
    candidates.toSorted((a, b) => (a.type < b.type ? 1 : -1))[0]
  );
}

function counterpart({ type }: Media, others: Media[]): Media | undefined {
  const related = others.filter((other) => covers(other.type, type) || covers(type, other.type));
  return (
    related.find((other) => other.type === type) ??
    jsonMedia(related) ??
    related.toSorted((a, b) => (a.type < b.type ? 1 : -1))[0]
  );
}

/** Whatever kind of JSON a response is labelled, its reader parses it the same way. */
export function readerOf(written: Media, readers: Media[], role: Body["role"]): Media | undefined {
  return (
    counterpart(written, readers) ??
    (role !== "request" && isJson(written.type) ? jsonMedia(readers) : undefined)
  );
}

export function compareTypes(call: OperationPair, { title, role, old, next, at }: Body): void {
  const types = (content: Media[]): string =>
    content
      .map(({ type }) => type)
      .sort()
      .join(", ");
  const lost = old.filter(
    (media) => (role === "error" ? readerOf(media, next, role) : counterpart(media, next)) === undefined,
  );
  const gained = next.filter(({ type }) => !old.some((media) => media.type === type));
  if (old.length === 0 && next.length > 0) call.noteShared("body-added", `${title} is new`, { at });
  else if (gained.length > 0)
    call.noteShared("media-type-added", `${title} can now be ${types(gained)}`, { at });
  if (lost.length === 0) return;
  const isGone = role !== "error" && old.every((media) => readerOf(media, next, role) === undefined);
  call.noteShared(
    isGone ? "body-removed" : "media-type-removed",
    next.length === 0 ? `${title} is gone` : `${title} can no longer be ${types(lost)}`,
    { at },
  );
}
