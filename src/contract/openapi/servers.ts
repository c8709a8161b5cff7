import { sortedSet } from "../../util/collections.js";
import { isNode, listOf, type Node, nodeOf, own, textOf } from "../source/values.js";

/** Enough for a few regions times a few versions. Each one is stored with every operation. */
const MAX_BASE_PATHS = 32;

const VARIABLE = /\{([^}]*)\}/g;
const ORIGIN = /^(?:[^/]*\/\/[^/]*|\{[^/]*|localhost(?=[:/]|$)[^/]*|[^/]*\w[.:]\w[^/]*|\.(?=\/|$))/;

function normalBase(path: string): string {
  return `/${path}`.replace(/^\/+/, "/").replace(/\/+$/, "");
}

/** A server's base path, with each variable at its chosen value or else its default. */
function serverPath(server: Node, chosen: ReadonlyMap<string, string>): string {
  const variables = nodeOf(server.variables);
  const url = (textOf(server.url) ?? "").replace(
    VARIABLE,
    (whole, name: string) => chosen.get(name) ?? textOf(nodeOf(own(variables, name)).default) ?? whole,
  );
  return normalBase(url.replace(ORIGIN, ""));
}

/** The base paths that the listed values of a server's variables make. The defaults' comes first. */
function serverPaths(server: Node): string[] {
  const choices = new Map([[serverPath(server, new Map()), new Map<string, string>()]]);
  const variables = nodeOf(server.variables);
  for (const name of sortedSet(Object.keys(variables))) {
    const values = sortedSet(listOf(nodeOf(variables[name]).enum).flatMap((value) => textOf(value) ?? []));
    for (const before of [...choices.values()]) {
      for (const value of values) {
        const chosen = new Map(before).set(name, value);
        const path = serverPath(server, chosen);
        if (!choices.has(path) && choices.size < MAX_BASE_PATHS) choices.set(path, chosen);
      }
    }
  }
  return [...choices.keys()];
}

const known = new WeakMap<unknown[], [string, ...string[]]>();

/** The base path of the first server, and then the other ones. `holders` have `servers`, the nearest first. */
export function basePaths(root: Node, swagger: boolean, holders: Node[]): [string, ...string[]] {
  if (swagger) return [normalBase(textOf(root.basePath) ?? "")];
  const servers = [...holders, root].map((node) => listOf(node.servers)).find(([first]) => isNode(first));
  if (servers === undefined) return [""];
  if (!known.has(servers)) {
    const [base = "", ...rest] = new Set(servers.filter(isNode).flatMap(serverPaths));
    known.set(servers, [base, ...sortedSet(rest).slice(0, MAX_BASE_PATHS)]);
  }
  return known.get(servers) as [string, ...string[]];
}
