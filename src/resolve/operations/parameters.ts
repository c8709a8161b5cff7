import type { Parameter } from "../../contract/model.js";
import type { ParameterPlan, Slot } from "../../plan/plan.js";
import { compact } from "../../util/collections.js";
import { likelyRenames, memberHint, subjectOf } from "../hints.js";
import type { Matching } from "../matching.js";
import type { RuleId } from "../raw-finding.js";
import type { ContractSide } from "../side.js";
import { accepts } from "../values/accepts.js";
import { isOutOfReach } from "./adaptable.js";
import type { OperationPair, Pending } from "./operation-pair.js";
import { styleChange } from "./styles.js";

export function slotOf({ in: location, name, style }: Parameter): Slot {
  return compact({ in: location, name, style });
}

/** Compares the parameters of a request, or the headers of a response. */
export class ParameterComparison {
  readonly #plans: Pending<ParameterPlan[]>[] = [];
  readonly #writer: ContractSide;
  readonly #reader: ContractSide;
  readonly #call: OperationPair;
  readonly #request: boolean;

  constructor(call: OperationPair, request: boolean) {
    this.#call = call;
    this.#request = request;
    const { consumer, producer } = call.walk;
    [this.#writer, this.#reader] = request ? [consumer, producer] : [producer, consumer];
  }

  /** The matching has the writer's parameters on its left. */
  compare(matching: Matching<Parameter>): Pending<ParameterPlan[]> {
    const { consumer, producer } = this.#call.walk;
    const [removed, added] = this.#request
      ? [matching.left, matching.right]
      : [matching.right, matching.left];
    const lookalikes = likelyRenames(consumer, removed, producer, added);
    for (const [written, read] of matching.pairs) this.#shared(written, read);
    for (const old of removed)
      this.#removed(old, lookalikes.get(old) ?? added.find(({ name }) => name === old.name));
    for (const next of added) {
      if (this.#request && next.required) this.require(next, `${this.#title(next)} is new and required`, {});
      else this.#note("parameter-added", next, next, "is new");
    }
    // What the writer sends under a name that now means something else must not be misread.
    for (const written of matching.left) {
      const isTaken = [...matching.right, ...matching.pairs.map(([, read]) => read)].some(
        (read) => read.in === written.in && read.name === written.name,
      );
      if (isTaken && written.in !== "path") this.#plans.unshift(() => [{ from: slotOf(written) }]);
    }
    return (optimizer) => this.#plans.flatMap((plan) => plan(optimizer));
  }

  /** Plans for a parameter that the reader requires and the writer may leave out. */
  require(read: Parameter, message: string, plan: ParameterPlan): void {
    const fill =
      read.default !== undefined &&
      accepts(this.#reader, read.schema, read.default) &&
      read.default !== "null"
        ? read.default
        : undefined;
    const details = { field: subjectOf(read), at: this.#request ? read.at : undefined };
    if (fill === undefined) this.#call.noteShared("parameter-required", message, details);
    else this.#call.noteShared("parameter-defaulted", `${message}; the sidecar fills in ${fill}`, details);
    plan.fill = fill;
    if (fill !== undefined && plan.from === undefined) this.#plans.push(() => [{ to: slotOf(read), fill }]);
  }

  #title({ in: location, name }: Parameter): string {
    return `The ${this.#request ? `${location} parameter` : "response header"} ${name}`;
  }

  #note(rule: RuleId, old: Parameter, next: Parameter | undefined, says: string): void {
    this.#call.noteShared(rule, `${this.#title(old)} ${says}`, { field: subjectOf(old), at: next?.at });
  }

  #removed(old: Parameter, lookalike: Parameter | undefined): void {
    const isUnused = old.unused === true;
    const rule = isUnused
      ? "unused-parameter-removed"
      : this.#request || old.required
        ? "parameter-removed"
        : "optional-header-removed";
    const hint = lookalike === undefined || isUnused ? undefined : memberHint(old, lookalike);
    this.#call.noteShared(rule, `${this.#title(old)} is gone`, {
      field: subjectOf(old),
      at: lookalike?.at,
      hint,
    });
  }

  #shared(written: Parameter, read: Parameter): void {
    const call = this.#call;
    const request = this.#request;
    const [old, next] = request ? [written, read] : [read, written];
    if (old.in !== next.in)
      this.#note("parameter-moved", old, next, `is now the ${next.in} parameter ${next.name}`);
    else if (old.name !== next.name && old.in !== "path")
      this.#note("parameter-renamed", old, next, `is now named ${next.name}`);
    const restyled = styleChange(this.#writer, written, read, request);
    if (restyled !== undefined) this.#note(restyled.rule, old, next, restyled.says);

    const plan: ParameterPlan = { from: slotOf(written), to: slotOf(read) };
    const says = (read.required === true) === request ? "is now required" : "is now optional";
    if (read.required && !written.required) this.require(read, `${this.#title(old)} ${says}`, plan);
    else if (written.required && !read.required)
      this.#note(request ? "input-now-optional" : "output-now-guaranteed", old, next, says);
    else if (
      request &&
      !read.required &&
      old.default !== next.default &&
      old.default !== undefined &&
      next.default !== undefined
    ) {
      this.#note("default-changed", old, next, `changed its default from ${old.default} to ${next.default}`);
    }

    const draft = call.walk.compare(written.schema, read.schema, {
      request,
      text: read.style !== "json",
      writerIgnores: written.unused === true,
    });
    call.roots.push(draft);
    this.#plans.push((optimizer) => {
      const isRecord =
        this.#writer.kinds(written.schema).includes("object") ||
        read.style === "label" ||
        read.style === "matrix";
      const format = read.style === "deep" ? "deep" : read.style === "json" || !isRecord ? "json" : undefined;
      if (isOutOfReach(call, optimizer, format, draft))
        this.#note("body-not-adaptable", old, next, "needs rewriting that its style does not allow");
      const step = format !== undefined && optimizer.isNeeded(draft) ? optimizer.take(draft) : undefined;
      const isIdle =
        (step ?? plan.fill) === undefined &&
        written.in !== "path" &&
        JSON.stringify(plan.from) === JSON.stringify(plan.to);
      return isIdle ? [] : [compact({ ...plan, step })];
    });
  }
}
