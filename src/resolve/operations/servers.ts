// An operation may be served under several base paths. A consumer keeps the one that it calls.

import { otherPathsOf } from "../../contract/extras.js";
import { type Operation, shapeOf } from "../../contract/model.js";
import type { OperationPlan } from "../../plan/plan.js";
import { compact } from "../../util/collections.js";
import { resourcePath } from "./path-words.js";

/** What is left of each path without the last segments that they all share. */
export function prefixesOf(paths: string[]): string[] {
  const split = paths.map((path) => shapeOf(path).split("/"));
  const [first = []] = split;
  let shared = 0;
  while (split.every((own) => shared < own.length - 1 && own.at(-1 - shared) === first.at(-1 - shared)))
    shared++;
  return split.map((own) => own.slice(0, own.length - shared).join("/"));
}

/** The operation's path under the server that `path` lies under, if it lists that server. */
function listedPath(operation: Operation, path: string): string | undefined {
  const paths = [operation.path, ...otherPathsOf(operation)];
  const equal = paths.find((own) => shapeOf(own) === shapeOf(path));
  if (equal !== undefined || paths.length === 1) return equal;
  const prefixes = prefixesOf(paths);
  const [longest] = prefixes
    .filter((prefix) => path.startsWith(`${prefix}/`))
    .sort((a, b) => b.length - a.length);
  return longest === undefined ? undefined : paths[prefixes.indexOf(longest)];
}

function successorPath(operation: Operation, path: string): string | undefined {
  const others = otherPathsOf(operation);
  if (others.length === 0) return undefined;
  return [operation.path, ...others].find((own) => resourcePath(own) === resourcePath(path));
}

/** The operation as it is served to a consumer that calls `path`. If its server is gone, a new version of it comes first. */
export function servedAt(operation: Operation, path: string): Operation {
  const served = listedPath(operation, path) ?? successorPath(operation, path) ?? operation.path;
  return served === operation.path ? operation : { ...operation, path: served };
}

/** The consumer's server is gone, and the producer has gained others, of which the first may be a sandbox. */
export function isServerUnsure(old: Operation, next: Operation): boolean {
  const isFound = (listedPath(next, old.path) ?? successorPath(next, old.path)) !== undefined;
  return !isFound && otherPathsOf(next).length > otherPathsOf(old).length;
}

/** Moves a path to another server, in the way that `from` differs from `to`. */
function rebased(path: string, from: string, to: string): string {
  const [old = "", next = ""] = prefixesOf([from, to]);
  return path.startsWith(`${old}/`) ? next + path.slice(old.length) : path;
}

/** Copies of a plan for the consumer's other servers, as far as the producer still lists them. */
export function otherServerPlans(plan: OperationPlan, old: Operation, provided: Operation): OperationPlan[] {
  const { from, to = from, restore } = plan;
  return otherPathsOf(old).flatMap((path) => {
    const served = listedPath(provided, path);
    if (served === undefined || (served === to.path && shapeOf(served) !== shapeOf(path))) return [];
    return compact({
      ...plan,
      from: { ...from, path },
      to: { ...to, path: served },
      restore: restore && { ...restore, path: rebased(restore.path, to.path, served) },
    });
  });
}

/** The unpinned routes of a view, under each of its servers. */
export function underAllServers(routes: string[], [first]: Operation[]): string[] {
  const moved = (route: string, other: string): string =>
    route.replace(/ (.*)/s, (_, path: string) => ` ${rebased(path, first?.path ?? "", other)}`);
  const others = first === undefined ? [] : otherPathsOf(first);
  return [...new Set([...routes, ...others.flatMap((other) => routes.map((route) => moved(route, other)))])];
}
