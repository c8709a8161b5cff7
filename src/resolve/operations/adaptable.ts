import type { BodyFormat } from "../../contract/media.js";
import type { Step, StepId } from "../../plan/plan.js";
import { reachableSteps } from "../../plan/steps.js";
import { levelOf } from "../raw-finding.js";
import type { PlanOptimizer } from "../values/optimizer.js";
import type { OperationPair } from "./operation-pair.js";

/** Whether a step needs to see more of a value than the path to one part of it. */
function needsWholeValue(step: Step): boolean {
  if (step.op === "choose") return step.cases.some(({ tests }) => tests !== undefined);
  return (
    step.op === "wrap" ||
    step.op === "unwrap" ||
    (step.op === "object" &&
      (step.pulls !== undefined || step.fills?.some((fill) => "build" in fill) === true))
  );
}

function hasFills(step: Step, scalarsAllowed: boolean): boolean {
  return (
    step.op === "object" &&
    (step.fills ?? []).some(
      (fill) => !scalarsAllowed || ("value" in fill && /^(\{|\[.*[[{])/.test(fill.value)),
    )
  );
}

/** Whether a format can carry out a step. Forms, pointers and `deepObject` parameters name one leaf at a time. */
function canRewrite(format: BodyFormat | "deep" | undefined, steps: readonly Step[], root: StepId): boolean {
  if (format === "json" || format === "ndjson" || format === "events" || format === "whole-events")
    return true;
  if (format === undefined) return false;
  const reached = (format === "multipart" ? [root] : reachableSteps(steps, root)).map(
    (id) => steps[id] as Step,
  );
  const fillsFit =
    format === "multipart" ||
    reached.every((step, index) => !hasFills(step, index === 0 && format === "form"));
  return fillsFit && !reached.some(needsWholeValue);
}

/** Whether a value relies on the sidecar for something that its format does not let the sidecar do. */
export function isOutOfReach(
  call: OperationPair,
  optimizer: PlanOptimizer,
  format: BodyFormat | "deep" | undefined,
  draft: StepId | undefined,
): boolean {
  const root = optimizer.take(draft);
  if (root === undefined || canRewrite(format, optimizer.steps, root)) return false;
  return call.walk.reach([draft]).some((pair) => pair.notes.some((note) => levelOf(note) === "adapted"));
}
