// Which of the producer's media types serves each of the consumer's.
import { areFullyRead, type ExpandedMedia } from "../../contract/expand.js";
import { type BodyFormat, covers, formatOf, isJson, joinMediaType } from "../../contract/media.js";
import type { Media } from "../../contract/model.js";
import { byText, sortedSet } from "../../util/collections.js";
import type { Body } from "./bodies.js";
import { noteEncodings } from "./encodings.js";
import type { OperationPair } from "./operation-pair.js";
import { alignStream } from "./streams.js";

/** One of the writer's media types, and the reader's that takes it. */
export interface MediaPair {
  written: ExpandedMedia;
  read?: ExpandedMedia;
  /** The writer's type with its parameters. */
  type: string;
  format?: BodyFormat;
}

export function jsonMedia(content: Media[] = []): Media | undefined {
  const candidates = content.filter(({ type }) => formatOf(type) === "json");
  return (
    candidates.find(({ type }) => type === "application/json") ??
    candidates.toSorted((a, b) => byText(b.type, a.type))[0]
  );
}

function isSame(a: ExpandedMedia, b: ExpandedMedia): boolean {
  return a.type === b.type && a.parameters === b.parameters;
}

function isRelated(a: Media, b: Media): boolean {
  return covers(a.type, b.type) || covers(b.type, a.type);
}

/** Whatever kind of JSON a response is labelled, its reader parses it the same way. */
function readsAnyJson(own: Media, { role, next }: Body): boolean {
  return role !== "request" && formatOf(own.type) === "json" && next.some(({ type }) => isJson(type));
}

/** The producer's media type that a consumer gets, or is read as, when it uses `own`. */
function counterpart(own: ExpandedMedia, body: Body): ExpandedMedia | undefined {
  const { old, next } = body;
  const same = next.find((other) => isSame(own, other));
  if (same !== undefined) return same;
  // A type that both sides list describes its own bodies, and is no stand-in for another.
  const free = next.filter((other) => !old.some((kept) => isSame(kept, other)));
  const variants = next.filter(({ type }) => type === own.type);
  if (variants.length > 0) {
    const isFirst = old.find(({ type }) => type === own.type) === own;
    return isFirst && variants.every((variant) => free.includes(variant)) ? variants[0] : undefined;
  }
  const ranges = next.filter(({ type }) => covers(type, own.type));
  const covered = free.filter(({ type }) => covers(own.type, type));
  return (
    ranges.toSorted((a, b) => b.type.length - a.type.length || byText(a.type, b.type))[0] ??
    jsonMedia(covered) ??
    covered.toSorted((a, b) => byText(b.type, a.type))[0] ??
    (readsAnyJson(own, body) ? jsonMedia(free.filter(({ type }) => isJson(type))) : undefined)
  );
}

/** Whether the version, charset or other parameter that the consumer knows is gone. */
function losesParameters(own: ExpandedMedia, { role, next }: Body): boolean {
  const variants: ExpandedMedia[] = next.filter(({ type }) => type === own.type);
  if (variants.length === 0 || variants.some((other) => isSame(own, other))) return false;
  // Asking for a plain type gets its only variant, which reads the same unless its charset differs.
  const isImplied = role !== "request" && own.parameters === undefined && variants.length === 1;
  return !isImplied || /(^| )charset=/.test(variants[0]?.parameters ?? "");
}

function noteTypes(call: OperationPair, body: Body): void {
  const { title, role, old, next, at } = body;
  const withParameters = areFullyRead(call.walk.consumer.contract, call.walk.producer.contract);
  const spell = (media: Media): string => (withParameters ? joinMediaType(media) : media.type);
  const types = (content: Media[]): string => sortedSet(content.map(spell)).join(", ");
  const remains = (own: Media): boolean => next.some((other) => isRelated(own, other));
  const lost = old.filter(
    (own) =>
      !(remains(own) || (role === "error" && readsAnyJson(own, body))) ||
      (withParameters && losesParameters(own, body)),
  );
  const gained = next.filter((other) => !old.some((own) => spell(own) === spell(other)));
  if (old.length === 0 && next.length > 0) call.noteShared("body-added", `${title} is new`, { at });
  else if (gained.length > 0)
    call.noteShared("media-type-added", `${title} can now be ${types(gained)}`, { at });
  if (lost.length === 0) return;
  const isGone = role !== "error" && !old.some((own) => remains(own) || readsAnyJson(own, body));
  call.noteShared(
    isGone ? "body-removed" : "media-type-removed",
    next.length === 0 ? `${title} is gone` : `${title} can no longer be ${types(lost)}`,
    { at },
  );
}

function readersOf(body: Body): Map<Media, Media | undefined> {
  const { role, old, next } = body;
  const chosen = new Map<Media, Media | undefined>(old.map((own) => [own, counterpart(own, body)]));
  if (role === "request") return chosen;
  return new Map(
    next.map((written) => {
      const readers = old.filter((own) => chosen.get(own) === written);
      const exact = readers.find(({ type }) => type === written.type);
      return [written, exact ?? jsonMedia(readers) ?? readers.toSorted((a, b) => byText(b.type, a.type))[0]];
    }),
  );
}

/** Notes the media types that come and go, and returns a pair for each of the writer's. */
export function pairMedia(call: OperationPair, body: Body): MediaPair[] {
  noteTypes(call, body);
  const request = body.role === "request";
  const { consumer, producer } = call.walk;
  const [writer, reader] = request ? [consumer, producer] : [producer, consumer];
  const readers = readersOf(body);
  // Another label for the same body is converted like it, in case a call uses that label.
  const isAlias = (a: Media, b: Media): boolean =>
    formatOf(a.type) !== undefined &&
    formatOf(a.type) === formatOf(b.type) &&
    (!request || isRelated(a, b)) &&
    writer.equivalenceClass(a.schema) === writer.equivalenceClass(b.schema);
  return [...readers].map(([written, own]) => {
    if (own !== undefined) noteEncodings(call, body, written, own);
    const read = own ?? [...readers].find(([other, found]) => found && isAlias(written, other))?.[1];
    const pair = { written, read, type: joinMediaType(written), format: formatOf(written.type) };
    return alignStream(writer, reader, pair);
  });
}
