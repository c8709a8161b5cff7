import { type Contract, nameOf, type Operation, routeOf, shapeOf } from "../../contract/model.js";
import { keyLine } from "../../contract/source/edit.js";
import type { RenameHint } from "../finding.js";
import { bestPairs, likeness } from "../hints.js";
import { Matching, notBothKeyed } from "../matching.js";

function shape(operation: Operation): string {
  return shapeOf(routeOf(operation));
}

/** Keyless operations paired with those whose `x-key` is their operationId or route. */
function answering(keyless: Operation[], keyed: Operation[]): [keyless: Operation, keyed: Operation][] {
  const holders = keyed.filter(({ key }) => key !== undefined);
  if (holders.length === 0) return [];
  const open = new Set(keyless.filter(({ key }) => key === undefined));
  return holders.flatMap((holder): [Operation, Operation][] => {
    const { key = "", keyBase = "" } = holder;
    const routes = [key, key.replace(" ", ` ${keyBase}`)].map((route) =>
      shapeOf(route.replace(/^\w+/, (method) => method.toUpperCase())),
    );
    const byId = [...open].filter(({ id }) => id === key);
    const [found, rival] =
      byId.length > 0 ? byId : [...open].filter((operation) => routes.includes(shape(operation)));
    return found === undefined || rival !== undefined || !open.delete(found) ? [] : [[found, holder]];
  });
}

/** By explicit key, then by route, then by operationId: generators reshuffle ids, so a route that still exists wins. */
export function matchOperations(view: Contract, provided: Contract): Matching<Operation> {
  const matching = new Matching(view.operations, provided.operations).by(({ key }) => key);
  matching.take(answering(matching.left, matching.right));
  matching.take(answering(matching.right, matching.left).map(([next, old]) => [old, next]));
  const unpinned = new Set(view.unpinned);
  return matching
    .by(routeOf, notBothKeyed)
    .by(shape, notBothKeyed)
    .by(
      ({ id }) => id,
      (old, next) => notBothKeyed(old, next) && !unpinned.has(shape(next)),
    );
}

/** For operations that are gone, the new ones that look like them. */
export function operationHints(
  view: Contract,
  { left, right }: Matching<Operation>,
): Map<Operation, RenameHint> {
  const unpinned = new Set(view.unpinned);
  const literal = ({ path }: Operation): string => shapeOf(path).replaceAll("{}", "");
  const arity = ({ path }: Operation): number => path.split("{").length;
  const added = right.filter((operation) => !unpinned.has(shape(operation)));
  const pairs = bestPairs(left, added, (old, next) => {
    if (arity(old) !== arity(next)) return 0;
    const byId = old.id === undefined || next.id === undefined ? 0 : likeness(old.id, next.id);
    if (old.method !== next.method) return byId / 2;
    // Paths of one API share many words, so they must be more alike than field names.
    return left.length === 1 && added.length === 1
      ? 1
      : Math.max(likeness(literal(old), literal(next)), byId) * 0.75;
  });
  return new Map(
    [...pairs].map(([old, next]) => [
      old,
      { rename: `${nameOf(old)}=${nameOf(next)}`, line: keyLine(old.key ?? nameOf(old)), on: routeOf(next) },
    ]),
  );
}
