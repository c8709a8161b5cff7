import { compact, unlessEmpty } from "../util/collections.js";
import type { Step, StepId } from "./plan.js";

type Renumber = (id: StepId) => StepId | undefined;

/** A step with the ids of its inner steps replaced. */
export function mapStep(step: Step, renumber: Renumber): Step {
  const next = (id: StepId | undefined): StepId | undefined => (id === undefined ? undefined : renumber(id));
  const inner = <T extends { step?: StepId }>(holder: T): T =>
    compact({ ...holder, step: next(holder.step) });
  switch (step.op) {
    case "object":
      return compact({
        op: "object",
        members: step.members.map(inner),
        patterns: step.patterns?.map(inner),
        others: next(step.others),
        pulls: step.pulls?.map(inner),
        fills: unlessEmpty(
          step.fills?.map((fill) =>
            "build" in fill ? { ...fill, build: next(fill.build) ?? fill.build } : fill,
          ) ?? [],
        ),
      });
    case "array":
      return compact({ op: "array", prefix: step.prefix?.map(inner), items: next(step.items) });
    case "choose":
      return { op: "choose", cases: step.cases.map(inner) };
    case "list":
    case "wrap":
    case "unwrap":
      return inner(step);
    default:
      return step;
  }
}

export function innerSteps(step: Step): StepId[] {
  const ids: StepId[] = [];
  mapStep(step, (id) => ids.push(id));
  return ids;
}

/** The ids of the steps that a step leads to, itself first. */
export function reachableSteps(steps: readonly Step[], root: StepId): StepId[] {
  const reached = new Set([root]);
  for (const id of reached) for (const inner of innerSteps(steps[id] as Step)) reached.add(inner);
  return [...reached];
}
