// The paths and queries that links and cookies name, from the producer's terms to the consumer's and back.
import { shapeOf } from "../../contract/model.js";
import type { OperationPlan, ParameterPlan, Plan, Route } from "../../plan/plan.js";
import { ConversionError, type LinkTargets, newConvertContext } from "../api.js";
import type { Program } from "../program.js";
import { rewriteRequest } from "./head.js";
import { PathRouter, type RouteEntry, unpinnedRoutes } from "./router.js";
import { splitTarget, Template } from "./template.js";

type Served = OperationPlan & { to: Route };
type Side = "from" | "to";

export function isInUrl(slot: ParameterPlan["from"]): boolean {
  return slot?.in === "path" || slot?.in === "query";
}

/** Values keep the producer's spelling, so a link that is written back is again what it was. */
function urlMoves({ parameters }: OperationPlan, side: Side): ParameterPlan[] {
  return parameters
    .filter(({ from, to }) => isInUrl(from) && isInUrl(to))
    .map(({ from, to }) => (side === "from" ? { from, to } : { from: to, to: from }));
}

function isMoved(operation: Served): boolean {
  const [old, next] = [operation.from.path, operation.to.path];
  const placeOf = (path: string, slot: ParameterPlan["from"]): string =>
    slot?.in === "path"
      ? String(new Template(path).names.indexOf(slot.name))
      : `?${slot?.name} ${slot?.style}`;
  return (
    shapeOf(old) !== shapeOf(next) ||
    urlMoves(operation, "from").some(({ from, to }) => placeOf(old, from) !== placeOf(next, to))
  );
}

function segmentsOf(path: string): string[] {
  return path.replace(/\/$/, "").split("/");
}

export class PlannedTargets implements LinkTargets {
  readonly differ: boolean;
  readonly #program: Program;
  readonly #plan: Plan;
  readonly #served: Served[];
  readonly #routers: Partial<Record<Side, PathRouter<Served | undefined>>> = {};

  constructor(program: Program, plan: Plan) {
    this.#program = program;
    this.#plan = plan;
    this.#served = plan.operations.filter((operation): operation is Served => operation.to !== undefined);
    this.differ = this.#served.some(isMoved);
  }

  toConsumer(target: string): string {
    return this.#convert(target, "to", "from");
  }

  toProducer(target: string): string {
    return this.#convert(target, "from", "to");
  }

  cookiePath(path: string): string {
    if (!this.differ) return path;
    const covered = this.#served.flatMap(
      (operation) => this.#consumerScope(operation, segmentsOf(path)) ?? [],
    );
    const own = segmentsOf(path).join("/");
    if (covered.every((scope) => `${scope}/`.startsWith(`${own}/`))) return path;
    const [first = [], ...rest] = covered.map(segmentsOf);
    const end = first.findIndex((segment, index) => rest.some((other) => other[index] !== segment));
    const common = first.slice(0, end < 0 ? undefined : end).join("/");
    return end < 0 && path.endsWith("/") && this.#allowsSlash(common) ? `${common}/` : common || "/";
  }

  /** A cookie for `/a/` is not sent to `/a`. */
  #allowsSlash(path: string): boolean {
    return this.#router("from").find("*", path)?.template.text.endsWith("/") !== false;
  }

  /** The consumer's path for the part of an operation's route that a cookie's path covers, if it does. */
  #consumerScope(operation: Served, cookie: string[]): string | undefined {
    const [old, next] = [segmentsOf(operation.from.path), segmentsOf(operation.to.path)];
    const start = new Template(next.slice(0, cookie.length).join("/"));
    if (next.length < cookie.length || start.match(cookie.join("/")) === null) return undefined;
    const given = start.valuesIn(cookie.join("/"));
    const names = new Map(
      operation.parameters.map(({ from, to }) => [from?.name, to?.in === "path" && to.name]),
    );
    const filled = old
      .slice(0, Math.max(old.length - (next.length - cookie.length), 1))
      .map((segment) =>
        segment.replace(/\{([^}]*)\}/g, (open, name) => given.get(names.get(name) || name) ?? open),
      );
    const end = filled.findIndex((segment) => segment.includes("{"));
    return filled.slice(0, end < 0 ? undefined : end).join("/");
  }

  /** A link names no method. It is most likely followed with a GET, but may name any operation's path. */
  #find(side: Side, target: string): { template: Template; value: Served | undefined } | undefined {
    const [path] = splitTarget(target);
    return this.#router(side).find("GET", path) ?? this.#router(side).find("*", path);
  }

  /** It also has the routes that are not pinned, so that `/orders/search` is not taken for `/orders/{id}`. */
  #router(side: Side): PathRouter<Served | undefined> {
    const entries = ({ method, path }: Route, value?: Served): RouteEntry<Served | undefined>[] =>
      (method === "GET" ? ["GET", "*"] : ["*"]).map((key) => [key, path, value]);
    this.#routers[side] ??= new PathRouter([
      ...this.#served.flatMap((operation) => entries(operation[side], operation)),
      ...(side === "from" ? unpinnedRoutes(this.#plan) : (this.#plan.producerRoutes ?? [])).flatMap((route) =>
        entries(route),
      ),
    ]);
    return this.#routers[side];
  }

  #convert(target: string, side: Side, otherSide: Side): string {
    const route = this.differ ? this.#find(side, target) : undefined;
    if (route?.value === undefined) return target;
    const operation = route.value;
    try {
      const converted = rewriteRequest(
        this.#program,
        urlMoves(operation, side),
        [route.template, new Template(operation[otherSide].path)],
        { target, headers: [] },
        newConvertContext(),
      ).target;
      const reached = this.#find(otherSide, converted)?.value?.[otherSide].path;
      return shapeOf(reached ?? "") === shapeOf(operation[otherSide].path) ? converted : target;
    } catch (error) {
      // The other path needs a value that the link lacks. Left alone, the link still reaches the producer.
      if (error instanceof ConversionError) return target;
      throw error;
    }
  }
}
