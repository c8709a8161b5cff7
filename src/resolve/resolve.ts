import { expandContracts } from "../contract/expand.js";
import { type Contract, nameOf, type Operation, routeOf, type SchemaId } from "../contract/model.js";
import type { Level } from "../plan/level.js";
import type { OperationPlan, Plan, Route, Step, StepId } from "../plan/plan.js";
import { compact } from "../util/collections.js";
import { compareBorrows } from "./borrows.js";
import { type Finding, verdictOf } from "./finding.js";
import type { Matching } from "./matching.js";
import { noteConstructs, webhookNotes } from "./operations/constructs.js";
import { matchOperations, operationHints } from "./operations/match-operations.js";
import { OperationPair } from "./operations/operation-pair.js";
import { compareRequest } from "./operations/request.js";
import { compareResponses } from "./operations/responses.js";
import { noteRoute } from "./operations/route.js";
import { compareSecurity } from "./operations/security.js";
import { checkWriteBacks } from "./operations/write-back.js";
import { FindingCollector, levelOf } from "./raw-finding.js";
import { ContractSide } from "./side.js";
import { visit } from "./values/compare.js";
import { compareBodies } from "./values/envelope.js";
import { PlanOptimizer } from "./values/optimizer.js";
import { type TravelMode, Walk } from "./values/walk.js";

export interface Resolution {
  findings: Finding[];
  verdict: Level;
  plan: Plan;
}

function route({ method, path }: Operation): Route {
  return { method, path };
}

function reportUnmatched(
  { consumer, producer }: Walk,
  matching: Matching<Operation>,
  report: FindingCollector,
): OperationPlan[] {
  const view = consumer.contract;
  for (const next of view.unpinned === undefined ? matching.right : []) {
    const message = `${routeOf(next)} is new.`;
    report.add(
      { rule: "operation-added", message, topic: message, at: producer.locate(next.at) },
      nameOf(next),
    );
  }
  const hints = operationHints(view, matching);
  return matching.left.map((old) => {
    const message = `${old.id === undefined ? routeOf(old) : `${old.id} (${routeOf(old)})`} is gone.`;
    report.add(
      {
        rule: "operation-removed",
        message,
        topic: message,
        at: consumer.locate(old.at),
        hint: hints.get(old),
      },
      nameOf(old),
    );
    return {
      name: nameOf(old),
      level: "breaking",
      from: route(old),
      parameters: [],
      bodies: [],
      responses: [],
    };
  });
}

/**
 * Holds a consumer's view against a producer's contract. The findings and the plan come from one
 * walk, so the gate and the sidecar cannot disagree.
 */
export function resolveContracts(pinned: Contract, stored: Contract): Resolution {
  const [view, provided] = expandContracts(pinned, stored);
  const walk = new Walk(...ContractSide.pair(view, provided), visit);
  const matching = matchOperations(view, provided);
  const pending = matching.pairs.map(([old, next]) => {
    const call = new OperationPair(walk, old, next);
    noteRoute(call);
    noteConstructs(call);
    compareSecurity(call);
    return { call, request: compareRequest(call), responses: compareResponses(call) };
  });
  const borrowNotes = compareBorrows(walk);
  walk.run();
  const optimizer = new PlanOptimizer(walk);
  const restores = checkWriteBacks(pending.map(({ call }) => call));

  const report = new FindingCollector();
  const gone = reportUnmatched(walk, matching, report);
  const operations = pending.map(({ call, request, responses }): OperationPlan => {
    const parts = { ...request(optimizer), responses: responses(optimizer), restore: restores.get(call) };
    const notes = call.notes.concat(walk.reach(call.roots).flatMap((pair) => pair.notes));
    for (const note of notes) report.add(note, call.name);
    const level = verdictOf([...new Set(notes.map(levelOf))].map((found) => ({ level: found })));
    return compact({ name: call.name, level, from: route(call.old), to: route(call.next), ...parts });
  });
  for (const note of [...borrowNotes(), ...webhookNotes(walk)]) report.add(note);

  const findings = report.findings();
  const plan = {
    operations: [...operations, ...gone],
    unpinned: view.unpinned ?? [],
    steps: optimizer.steps,
  };
  return { findings, verdict: verdictOf(findings), plan };
}

export interface ValueResolution {
  findings: Finding[];
  verdict: Level;
  steps: Step[];
  step?: StepId;
}

export interface Located {
  contract: Contract;
  schema: SchemaId;
}

/** Resolves one value that travels from a writer to a reader, outside any operation. */
export function resolveValue(written: Located, read: Located, mode: TravelMode): ValueResolution {
  const [consumer, producer] = mode.request ? [written, read] : [read, written];
  const walk = new Walk(...ContractSide.pair(consumer.contract, producer.contract), visit);
  const root = compareBodies(walk, written.schema, read.schema, mode);
  walk.run();
  const optimizer = new PlanOptimizer(walk);
  const report = new FindingCollector();
  for (const pair of walk.reach([root])) for (const note of pair.notes) report.add(note);
  const findings = report.findings();
  return { findings, verdict: verdictOf(findings), step: optimizer.take(root), steps: optimizer.steps };
}
