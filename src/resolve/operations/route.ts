import { routeOf, shapeOf } from "../../contract/model.js";
import type { OperationPair } from "./operation-pair.js";

export function noteRoute(call: OperationPair): void {
  const { old, next } = call;
  const [from, to] = [shapeOf(old.path).split("/"), shapeOf(next.path).split("/")];
  if (old.method !== next.method || from.join("/") !== to.join("/")) {
    let shared = 0;
    while (shared < Math.min(from.length, to.length) - 1 && from.at(-1 - shared) === to.at(-1 - shared))
      shared++;
    const [oldPrefix, newPrefix] = [from, to].map(
      (segments) => `${segments.slice(0, segments.length - shared).join("/")}/`,
    );
    // A new base path is one change, however many operations are under it.
    const isPrefix =
      old.method === next.method && from.slice(from.length - shared).some((segment) => /^[^{]/.test(segment));
    call.noteShared(
      "route-changed",
      isPrefix
        ? `Routes under ${oldPrefix} are now under ${newPrefix}`
        : `${routeOf(old)} is now ${routeOf(next)}`,
    );
  }
}
