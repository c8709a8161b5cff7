// Recognises, from their paths alone, the routes that are plainly the same although they have moved.
import { type Contract, type Operation, routeOf, shapeOf } from "../../contract/model.js";
import { basePathOf } from "../../contract/reading-note.js";
import { groupBy } from "../../util/collections.js";
import { isBaseSegment, isPlural, nounsOf, pathVerbs, segmentsOf } from "./path-words.js";
import { prefixesOf } from "./servers.js";

type Pair = [old: Operation, next: Operation];

/** A move that changes only fixed segments at the start of the path. */
interface PrefixChange {
  old: string[];
  next: string[];
  rest: string[];
}

function prefixChange([old, next]: Pair): PrefixChange | undefined {
  const [from = [], to = []] = prefixesOf([old.path, next.path]).map(segmentsOf);
  const rest = segmentsOf(old.path).slice(from.length);
  const isFixed = (segment: string): boolean => !segment.includes("{");
  return [...from, ...to].every(isFixed) && rest.some(isFixed) ? { old: from, next: to, rest } : undefined;
}

function changeKey(pair: Pair): string {
  const change = prefixChange(pair);
  return change === undefined ? "" : JSON.stringify([change.old, change.next]);
}

/** No name has been swapped for another: segments were added or removed, or only a version changed. */
function keepsNames({ old, next }: PrefixChange): boolean {
  return old.every(isBaseSegment) || next.every(isBaseSegment);
}

/** In `/shop/orders`, `shop` can be a base path. In `/drafts/purge` and `/drafts/{id}/tags`, `drafts` is the resource. */
function startsWithCollection({ rest: [first = "", second] }: PrefixChange): boolean {
  return !first.includes("{") && (isPlural(first) || second === "{}");
}

/** Several resources that move in the same way share a base path. */
function movesTogether(pairs: Pair[]): boolean {
  const changes = pairs.flatMap((pair) => prefixChange(pair) ?? []);
  return new Set(changes.filter(startsWithCollection).map(({ rest }) => rest[0])).size > 1;
}

/** Whether two paths name one resource, apart from versions, spelling, verbs and the places of parameters. */
function namesSameResource([old, next]: Pair): boolean {
  const [from, to] = [pathVerbs(old.path), pathVerbs(next.path)];
  const verbsAgree = from.length === 0 || to.length === 0 || from.join() === to.join();
  return verbsAgree && nounsOf(old.path).join("/") === nounsOf(next.path).join("/");
}

/** The pairs whose paths are plainly the same resource, or the same under another base path. */
export function plainMoves(view: Contract, provided: Contract, pairs: Pair[]): Set<Pair> {
  const together = new Set([...groupBy(pairs, changeKey).values()].filter(movesTogether).flat());
  const isPlain = (pair: Pair): boolean => {
    const [old, next] = pair;
    const [from, to] = [basePathOf(view, old), basePathOf(provided, next)];
    const isKnown = from !== undefined && to !== undefined;
    const isRebased = isKnown && shapeOf(old.path.slice(from.length)) === shapeOf(next.path.slice(to.length));
    const change = prefixChange(pair);
    const isPrefixed =
      change !== undefined &&
      (keepsNames(change) || together.has(pair) || (!isKnown && startsWithCollection(change)));
    return isRebased || isPrefixed || namesSameResource(pair);
  };
  return new Set(pairs.filter(isPlain));
}

/** The ends of a route that remain when fixed segments are taken from its start, the longest first. */
function endsOf({ method, path }: Operation): string[] {
  const segments = segmentsOf(path);
  const firstParameter = segments.findIndex((segment) => segment.includes("{"));
  const count = firstParameter < 0 ? segments.length : firstParameter + 1;
  return Array.from({ length: count }, (_, start) => `${method} ${segments.slice(start).join("/")}`);
}

/** Pairs operations that have nothing else in common, if most of the API has moved under the same new base path. */
export function rebasedRoutes(
  view: Contract,
  provided: Contract,
  left: Operation[],
  right: Operation[],
): Pair[] {
  const ends = right.flatMap((next) => endsOf(next).map((end) => ({ end, next })));
  const byEnd = groupBy(ends, ({ end }) => end);
  const candidates = left.flatMap((old): Pair[] => {
    const [only, rival] =
      endsOf(old)
        .map((end) => byEnd.get(end))
        .find(Boolean) ?? [];
    return only === undefined || rival !== undefined ? [] : [[old, only.next]];
  });
  const known = new Set([...view.operations.map((old) => shapeOf(routeOf(old))), ...(view.unpinned ?? [])]);
  const stayed = provided.operations.filter((next) => known.has(shapeOf(routeOf(next)))).length;
  const found = [...groupBy(candidates, changeKey).values()].flatMap((pairs) => {
    const changes = pairs.flatMap((pair) => prefixChange(pair) ?? []);
    const isBase = changes.some((change) => keepsNames(change) || startsWithCollection(change));
    return isBase && pairs.length > stayed ? pairs : [];
  });
  return [...groupBy(found, ([, next]) => routeOf(next)).values()].flatMap((pairs) =>
    pairs.length === 1 ? pairs : [],
  );
}
