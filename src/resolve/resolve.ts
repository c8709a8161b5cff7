import { type Contract, nameOf, type Operation, routeOf, type SchemaId } from "../contract/model.js";
import { compact } from "../contract/source/values.js";
import { compareBorrows } from "./borrows.js";
import { Call } from "./calls/call.js";
import { matchOperations, operationHints } from "./calls/operations.js";
import { compareRequest } from "./calls/request.js";
import { compareResponses } from "./calls/responses.js";
import { noteConstructs, noteRoute } from "./calls/route.js";
import { compareSecurity } from "./calls/security.js";
import { checkWriteBacks } from "./calls/write-back.js";
import { type Finding, type Level, verdictOf } from "./finding.js";
import type { Matching } from "./matching.js";
import { levelOf, type Note, Report } from "./notes.js";
import type { OperationPlan, Plan, Route, Step, StepId } from "./plan.js";
import { Side } from "./side.js";
import { visit } from "./values/compare.js";
import { compareBodies } from "./values/envelope.js";
import { Settled } from "./values/settle.js";
import { type Mode, Walk } from "./values/walk.js";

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
  report: Report,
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

function webhookNotes({ consumer, producer }: Walk): Note[] {
  const offered = producer.opaqueTexts(producer.contract.opaque);
  const changed = [...consumer.opaqueTexts(consumer.contract.opaque).keys()].some(
    (text) => !offered.has(text),
  );
  const message = "The webhooks have changed, which Keyshift does not interpret.";
  return changed ? [{ rule: "construct-changed", message, topic: message }] : [];
}

/**
 * Holds a consumer's view against a producer's contract. The findings and the plan come from one
 * walk, so the gate and the sidecar cannot disagree.
 */
export function resolveContracts(view: Contract, provided: Contract): Resolution {
  const walk = new Walk(...Side.pair(view, provided), visit);
  const matching = matchOperations(view, provided);
  const pending = matching.pairs.map(([old, next]) => {
    const call = new Call(walk, old, next);
    noteRoute(call);
    noteConstructs(call);
    compareSecurity(call);
    return { call, request: compareRequest(call), responses: compareResponses(call) };
  });
  const borrowNotes = compareBorrows(walk);
  walk.run();
  const settled = new Settled(walk);
  const restores = checkWriteBacks(pending.map(({ call }) => call));

  const report = new Report();
  const gone = reportUnmatched(walk, matching, report);
  const operations = pending.map(({ call, request, responses }): OperationPlan => {
    const parts = { ...request(settled), responses: responses(settled), restore: restores.get(call) };
    const notes = call.notes.concat(walk.reach(call.roots).flatMap((pair) => pair.notes));
    for (const note of notes) report.add(note, call.name);
    const level = verdictOf([...new Set(notes.map(levelOf))].map((found) => ({ level: found })));
    return compact({ name: call.name, level, from: route(call.old), to: route(call.next), ...parts });
  });
  for (const note of [...borrowNotes(), ...webhookNotes(walk)]) report.add(note);

  const findings = report.findings();
  const plan = { operations: [...operations, ...gone], unpinned: view.unpinned ?? [], steps: settled.steps };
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
export function resolveValue(written: Located, read: Located, mode: Mode): ValueResolution {
  const [consumer, producer] = mode.request ? [written, read] : [read, written];
  const walk = new Walk(...Side.pair(consumer.contract, producer.contract), visit);
  const root = compareBodies(walk, written.schema, read.schema, mode);
  walk.run();
  const settled = new Settled(walk);
  const report = new Report();
  for (const pair of walk.reach([root])) for (const note of pair.notes) report.add(note);
  const findings = report.findings();
  return { findings, verdict: verdictOf(findings), step: settled.take(root), steps: settled.steps };
}
