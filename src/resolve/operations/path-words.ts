// What the words of a path say: which resource it names, and what is done to it.
import { shapeOf } from "../../contract/model.js";
import { words } from "../hints.js";

export const UPDATE_VERB = /^(update|edit|modify|patch|put|save|set|upsert|replace|change)$/;
const SEARCH_VERB = /^(search|query|filter|find|list|lookup|count|purge|export)$/;
export const DELETE_VERB = /^(delete|remove|destroy)$/;
const OTHER_VERB = /^(get|read|show|fetch|create|add)$/;
/** A segment that belongs to a base path wherever it stands at the start. */
const BASE_SEGMENT = /^(api|apis|rest|latest|v?\d[\d._-]*((alpha|beta|preview|rc)[\d.]*)?)$/i;

function isVerb(word: string): boolean {
  return [UPDATE_VERB, DELETE_VERB, OTHER_VERB].some((verb) => verb.test(word)) || word === "list";
}

export function isBaseSegment(segment: string): boolean {
  return BASE_SEGMENT.test(segment);
}

export function segmentsOf(path: string): string[] {
  return shapeOf(path)
    .split("/")
    .filter((segment) => segment !== "");
}

function singular(word: string): string {
  return word.replace(/ies$/, "y").replace(/(?<=s|x|ch|sh)es$|(?<!s|u)s$/, "");
}

export function isPlural(word: string): boolean {
  return singular(word) !== word;
}

/** The words of each segment that is no part of a base path, whatever their case, number and separators. */
function segmentWords(path: string): string[][] {
  const segments = segmentsOf(path);
  const start = Math.max(
    segments.findIndex((segment) => !isBaseSegment(segment)),
    0,
  );
  return segments
    .slice(start)
    .filter((segment) => !/^v\d+$/i.test(segment))
    .flatMap((segment) => segment.replace(/\.json$/, "").split(":"))
    .map((segment) => (segment.includes("{") ? ["{}", ...words(segment)] : words(segment)));
}

/** A path that is spelled in one way, with its parameters in their places. */
export function normalPath(path: string): string {
  return segmentWords(path)
    .map((segment) => segment.map(singular).join(""))
    .join("/");
}

export function nounsOf(path: string): string[] {
  return segmentWords(path)
    .map((segment) =>
      segment
        .filter((word) => word !== "{}" && !isVerb(word))
        .map(singular)
        .join(""),
    )
    .filter((noun) => noun !== "");
}

export function pathVerbs(path: string): string[] {
  return segmentWords(path).flat().filter(isVerb);
}

/** The same for a collection, its members and their verbs: `/orders`, `/orders/{id}` and `/orders/{id}/update`. */
export function resourcePath(path: string): string {
  return nounsOf(path).join("/");
}

/** The words that may name what an operation does: those of its last segment, and the first of its id. */
export function verbsOf({ path, id = "" }: { path: string; id?: string }): string[] {
  const ofId = words(id);
  return [...words(segmentsOf(path).at(-1) ?? ""), ...ofId.slice(0, 1), ...ofId.slice(-1)];
}

/** Whether an operation's words say that it finds or removes records, whatever its method. */
export function selectsRecords(operation: { path: string; id?: string }): boolean {
  const named = [...verbsOf(operation), ...words(segmentsOf(operation.path).at(-2) ?? "")];
  return named.some((word) => SEARCH_VERB.test(word) || DELETE_VERB.test(word));
}
