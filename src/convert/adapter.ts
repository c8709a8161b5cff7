import type { OperationPlan, ParameterPlan, Plan } from "../plan/plan.js";
import { type Adapter, ConversionError, newConvertContext, type OperationAdapter } from "./api.js";
import { rewriteRequest } from "./http/head.js";
import { PathRouter } from "./http/router.js";
import { splitTarget, Template } from "./http/template.js";
import { PlannedOperation } from "./operation.js";
import { Program } from "./program.js";

/** The way back for the parameters that a URL holds on both sides. */
function reversed(parameters: ParameterPlan[]): ParameterPlan[] {
  const inUrl = (slot: ParameterPlan["from"]): boolean => slot?.in === "path" || slot?.in === "query";
  return parameters
    .filter(({ from, to }) => inUrl(from) && inUrl(to))
    .map(({ from, to }) => ({ from: to, to: from }));
}

class PlanAdapter implements Adapter {
  readonly #program: Program;
  readonly #consumerRoutes: PathRouter<OperationPlan | undefined>;
  #producerRoutes: PathRouter<OperationPlan> | undefined;
  readonly #calls = new Map<OperationPlan, PlannedOperation>();
  readonly #plan: Plan;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#program = new Program(plan.steps);
    type Entry = [string, string, OperationPlan | undefined];
    // An unpinned `/products/search` must not be taken for the pinned `/products/{id}`.
    this.#consumerRoutes = new PathRouter([
      ...plan.operations.map((operation): Entry => [operation.from.method, operation.from.path, operation]),
      ...plan.unpinned.map(
        (route): Entry => [
          route.slice(0, route.indexOf(" ")),
          route.slice(route.indexOf(" ") + 1),
          undefined,
        ],
      ),
    ]);
  }

  match(method: string, target: string): OperationAdapter | undefined {
    const operation = this.#operationFor(method, splitTarget(target)[0]);
    if (operation === undefined) return undefined;
    let call = this.#calls.get(operation);
    if (call === undefined) {
      call = new PlannedOperation(this.#program, operation, this.#plan);
      this.#calls.set(operation, call);
    }
    return call;
  }

  toConsumerTarget(target: string): string {
    const { operations } = this.#plan;
    // A link names no method. It is most likely followed with a GET, but may name any operation's path.
    this.#producerRoutes ??= new PathRouter(
      operations.flatMap((operation) =>
        operation.to === undefined
          ? []
          : [
              [operation.to.method === "GET" ? "GET" : "*", operation.to.path, operation] as [
                string,
                string,
                OperationPlan,
              ],
            ],
      ),
    );
    const [path] = splitTarget(target);
    const route = this.#producerRoutes.find("GET", path) ?? this.#producerRoutes.find("*", path);
    if (route === undefined) return target;
    const { from, parameters } = route.value;
    try {
      const converted = rewriteRequest(
        this.#program,
        reversed(parameters),
        [route.template, new Template(from.path)],
        { target, headers: [] },
        newConvertContext(),
      ).target;
      return this.#operationFor(from.method, splitTarget(converted)[0]) === route.value ? converted : target;
    } catch (error) {
      // The consumer's path needs a value that the link lacks. Left alone, the link still reaches the producer.
      if (error instanceof ConversionError) return target;
      throw error;
    }
  }

  prepare(milliseconds: number): boolean {
    return this.#program.prepare(performance.now() + milliseconds);
  }

  #operationFor(method: string, path: string): OperationPlan | undefined {
    const route = this.#consumerRoutes.find(method, path);
    if (route !== undefined || method !== "HEAD") return route?.value;
    const read = this.#consumerRoutes.find("GET", path)?.value;
    return (read?.to?.method ?? "GET") === "GET" ? read : undefined;
  }
}

export function createAdapter(plan: Plan): Adapter {
  return new PlanAdapter(plan);
}
