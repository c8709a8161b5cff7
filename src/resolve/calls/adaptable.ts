import type { BodyFormat } from "../../contract/media.js";
import { levelOf } from "../notes.js";
import type { Step, StepId } from "../plan.js";
import { reachableSteps } from "../steps.js";
import type { Settled } from "../values/settle.js";
import type { Call } from "./call.js";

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
  if (format === "json" || format === "ndjson" || format === "events") return true;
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
  call: Call,
  settled: Settled,
  format: BodyFormat | "deep" | undefined,
  draft: StepId | undefined,
): boolean {
  const root = settled.take(draft);
  if (root === undefined || canRewrite(format, settled.steps, root)) return false;
  return call.walk.reach([draft]).some((pair) => pair.notes.some((note) => levelOf(note) === "adapted"));
}
