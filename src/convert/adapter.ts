import { shapeOf } from "../contract/model.js";
import type { OperationPlan, Plan } from "../plan/plan.js";
import { groupBy } from "../util/collections.js";
import { headerValue } from "../util/headers.js";
import type { Adapter, LinkTargets, OperationAdapter } from "./api.js";
import { HeaderNames, REQUESTED_METHOD } from "./http/header-names.js";
import { isInUrl, PlannedTargets } from "./http/link-targets.js";
import { PathRouter, type RouteEntry, unpinnedRoutes } from "./http/router.js";
import { splitTarget } from "./http/template.js";
import { PlannedOperation } from "./operation.js";
import { Program } from "./program.js";

/** An OPTIONS that no document declares goes where the operation that it asks about goes, if its URL says where. */
function optionsPlan({ name, from, to, parameters }: OperationPlan): OperationPlan | undefined {
  const inUrl = parameters.filter((plan) =>
    plan.from ? isInUrl(plan.from) && isInUrl(plan.to) : plan.to?.in === "path",
  );
  if (to === undefined || parameters.some((plan) => plan.to?.in === "path" && !inUrl.includes(plan)))
    return undefined;
  const method = "OPTIONS";
  return {
    name,
    level: "same",
    from: { ...from, method },
    to: { ...to, method },
    parameters: inUrl,
    bodies: [],
    responses: [],
  };
}

class PlanAdapter implements Adapter {
  readonly targets: LinkTargets;
  readonly #program: Program;
  readonly #consumerRoutes: PathRouter<OperationPlan | undefined>;
  /** The same routes under one key, whatever their methods. */
  #consumerPaths: PathRouter<OperationPlan | undefined> | undefined;
  #byPath: Map<string, OperationPlan[]> | undefined;
  readonly #calls = new Map<OperationPlan, PlannedOperation>();
  /** By the operation that they ask about. */
  readonly #optionsCalls = new Map<OperationPlan, PlannedOperation>();
  readonly #plan: Plan;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#program = new Program(plan.steps);
    this.targets = new PlannedTargets(this.#program, plan);
    this.#consumerRoutes = new PathRouter(this.#routes());
  }

  /** An unpinned `/products/search` must not be taken for the pinned `/products/{id}`. */
  #routes(): RouteEntry<OperationPlan | undefined>[] {
    type Entry = RouteEntry<OperationPlan | undefined>;
    return [
      ...this.#plan.operations.map(
        (operation): Entry => [operation.from.method, operation.from.path, operation],
      ),
      ...unpinnedRoutes(this.#plan).map(({ method, path }): Entry => [method, path, undefined]),
    ];
  }

  match(method: string, target: string, headers: readonly string[] = []): OperationAdapter | undefined {
    const [path] = splitTarget(target);
    if (method === "OPTIONS") return this.#matchOptions(path, headerValue(headers, REQUESTED_METHOD));
    const operation = this.#operationFor(method, path);
    return operation && this.#callOf(this.#calls, operation, operation);
  }

  prepare(milliseconds: number): boolean {
    return this.#program.prepare(performance.now() + milliseconds);
  }

  #matchOptions(path: string, requestedMethod = "GET"): OperationAdapter | undefined {
    this.#consumerPaths ??= new PathRouter(
      this.#routes().map(([, text, operation]) => ["*", text, operation]),
    );
    const declared = this.#consumerRoutes.find("OPTIONS", path)?.value;
    const atPath = this.#siblingsOf(declared ?? this.#consumerPaths.find("*", path)?.value);
    const served = atPath.filter(({ to }) => to !== undefined);
    const subject = served.find(({ from }) => from.method === requestedMethod) ?? declared ?? served[0];
    const operation = declared ?? (subject && optionsPlan(subject));
    return operation && this.#callOf(this.#optionsCalls, operation, subject ?? operation);
  }

  /** `subject` is the operation whose headers and methods the call's headers name. */
  #callOf(
    calls: Map<OperationPlan, PlannedOperation>,
    operation: OperationPlan,
    subject: OperationPlan,
  ): PlannedOperation {
    let call = calls.get(subject);
    if (call === undefined) {
      const names = new HeaderNames(subject, this.#siblingsOf(subject));
      call = new PlannedOperation(this.#program, operation, this.#plan, names);
      calls.set(subject, call);
    }
    return call;
  }

  #siblingsOf(operation: OperationPlan | undefined): OperationPlan[] {
    this.#byPath ??= groupBy(this.#plan.operations, ({ from }) => shapeOf(from.path));
    return (operation && this.#byPath.get(shapeOf(operation.from.path))) ?? [];
  }

  /** A HEAD that is not pinned goes where the GET of its route goes. */
  #operationFor(method: string, path: string): OperationPlan | undefined {
    const route = this.#consumerRoutes.find(method, path);
    if (route?.value !== undefined || method !== "HEAD") return route?.value;
    const read = this.#consumerRoutes.find("GET", path)?.value;
    if (read === undefined || (route !== undefined && route.template.text !== shapeOf(read.from.path)))
      return undefined;
    return (read.to?.method ?? "GET") === "GET" ? read : undefined;
  }
}

export function createAdapter(plan: Plan): Adapter {
  return new PlanAdapter(plan);
}
