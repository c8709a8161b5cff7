import type { Plan } from "../../plan/plan.js";
import { Template } from "./template.js";

export type RouteEntry<T> = [method: string, path: string, value: T];

interface Route<T> {
  template: Template;
  value: T;
}

export function unpinnedRoutes({ unpinned }: Plan): { method: string; path: string }[] {
  return unpinned.map((route) => ({
    method: route.slice(0, route.indexOf(" ")),
    path: route.slice(route.indexOf(" ") + 1),
  }));
}

function segmentCount(path: string): number {
  let count = 0;
  for (let at = path.indexOf("/"); at >= 0 && at < path.length - 1; at = path.indexOf("/", at + 1)) count++;
  return count;
}

/** Finds the most specific template for a path. */
export class PathRouter<T> {
  /** By method, then by number of segments. */
  readonly #routes = new Map<string, Route<T>[][]>();

  constructor(entries: Iterable<RouteEntry<T>>) {
    const all = [...entries].map(([method, path, value]) => {
      const template = new Template(path);
      // Longer text breaks ties, so `{id}.tar.gz` is tried before `{id}.gz`.
      return { method, template, value, rank: template.rank, length: path.replace(/\{[^}]*\}/g, "").length };
    });
    all.sort((a, b) => (a.rank === b.rank ? b.length - a.length : a.rank < b.rank ? -1 : 1));
    for (const { method, template, value } of all) {
      const byCount = this.#routes.get(method) ?? [];
      const count = segmentCount(template.text);
      byCount[count] ??= [];
      byCount[count].push({ template, value });
      this.#routes.set(method, byCount);
    }
  }

  find(method: string, path: string): Route<T> | undefined {
    const hasSlash = path.endsWith("/");
    let near: Route<T> | undefined;
    for (const route of this.#routes.get(method)?.[segmentCount(path)] ?? []) {
      if (route.template.match(path) === null) continue;
      if (route.template.text.endsWith("/") === hasSlash)
        return near?.template.names.length === 0 && route.template.names.length > 0 ? near : route;
      near ??= route;
    }
    return near;
  }
}
