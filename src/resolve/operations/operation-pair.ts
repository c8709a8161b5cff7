import { nameOf, type Operation, type Place } from "../../contract/model.js";
import type { StepId } from "../../plan/plan.js";
import type { RenameHint } from "../finding.js";
import type { RawFinding, RuleId } from "../raw-finding.js";
import type { PlanOptimizer } from "../values/optimizer.js";
import type { Walk } from "../values/walk.js";

/** A part of a plan, which can be completed only once it is known which steps change anything. */
export type Pending<T> = (optimizer: PlanOptimizer) => T;

interface Details {
  /** Notes with the same topic are one finding. By default, a note is about this operation alone. */
  topic?: string;
  field?: string;
  /** In the producer's document. */
  at?: Place;
  hint?: RenameHint;
}

/** The comparison of one of the consumer's operations with the producer's. */
export class OperationPair {
  readonly name: string;
  readonly notes: RawFinding[] = [];
  /** The comparisons of all values that travel in the call. */
  readonly roots: (StepId | undefined)[] = [];
  /** Those of the request's JSON body, and of successful responses. */
  requestRoot?: StepId;
  readonly successRoots: (StepId | undefined)[] = [];

  constructor(
    readonly walk: Walk,
    readonly old: Operation,
    readonly next: Operation,
  ) {
    this.name = nameOf(old);
  }

  note(rule: RuleId, message: string, { topic, field, at, hint }: Details = {}): void {
    const location = this.walk.producer.locate(at ?? this.next.at);
    this.notes.push({
      rule,
      message: `${message}.`,
      topic: topic ?? `${this.name} ${message}`,
      field,
      at: location,
      hint,
    });
  }

  /** Notes a change that many operations tend to share, as one finding for them all. */
  noteShared(rule: RuleId, message: string, details: Details = {}): void {
    this.note(rule, message, { ...details, topic: `${rule} ${message}` });
  }
}
