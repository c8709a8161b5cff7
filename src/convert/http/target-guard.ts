import { shapeOf } from "../../contract/model.js";
import type { Route } from "../../plan/plan.js";
import { ConversionError } from "../api.js";
import { PathRouter } from "./router.js";

const DOT_SEGMENT = /\/\.\.?(\/|$)/;

function mayOverlap(a: string, b: string): boolean {
  const [first = [], second = []] = [a, b].map((path) => path.replace(/\/$/, "").split("/"));
  return (
    first.length === second.length &&
    first.every((segment, index) => segment === second[index] || `${segment}${second[index]}`.includes("{"))
  );
}

/** Servers decode a path before they route it, so `%73earch` is `search`. */
function withPlainLetters(path: string): string {
  return path.replace(/%([2-7][\da-f])/gi, (encoded, code: string) => {
    const letter = String.fromCharCode(Number.parseInt(code, 16));
    return /[\w.~:@-]/.test(letter) ? letter : encoded;
  });
}

/**
 * Returns a check that a rewritten path still leads to `own`. A parameter's value can spell another
 * route: with the id `search`, `/orders/{id}` would become a call to `/orders/search`.
 */
export function targetGuard(own: Route, routes: readonly Route[]): (path: string) => void {
  const rivals = routes.filter(
    ({ method, path }) =>
      method === own.method && shapeOf(path) !== shapeOf(own.path) && mayOverlap(path, own.path),
  );
  const router = new PathRouter([own, ...rivals].map((route) => [route.method, route.path, route]));
  return (written) => {
    const path = written.includes("%") ? withPlainLetters(written) : written;
    const reached = rivals.length === 0 ? own : (router.find(own.method, path)?.value ?? own);
    if (reached === own && !DOT_SEGMENT.test(path)) return;
    const other = reached === own ? "another path" : reached.path;
    throw new ConversionError(
      "unconvertible",
      `A path parameter's value would lead to ${other} in place of ${own.path}.`,
    );
  };
}
