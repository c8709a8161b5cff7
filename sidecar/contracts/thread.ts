import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError, type Problem } from "../../src/contract/problems.js";
import type { Plan } from "../../src/resolve/plan.js";
import type { Edition } from "./edition.js";
import type { Planned, PlanOrder } from "./planning.js";

export type Job =
  { kind: "read"; path: string } | { kind: "plan"; order: PlanOrder } | { kind: "describe"; plan: Plan };
export type Reply = { result: unknown } | { problems: Problem[] };

/** Stripe's contracts take seconds and a few hundred megabytes. Far past that, a job has gone wrong. */
const JOB_TIMEOUT_MS = 60_000;
const JOB_HEAP_MB = 2048;

function runJob<Result>(job: Job): Promise<Result> {
  const worker = new Worker(new URL("./thread-main.js", import.meta.url), {
    resourceLimits: { maxOldGenerationSizeMb: JOB_HEAP_MB },
  });
  // Starting a thread and copying megabytes to it each take milliseconds, so calls get a turn in between.
  setImmediate(() => worker.postMessage(job));
  const deadline = setTimeout(() => void worker.terminate(), JOB_TIMEOUT_MS).unref();
  return new Promise<Result>((resolve, reject) => {
    worker.on("message", (reply: Reply) =>
      "problems" in reply ? reject(new InputError(...reply.problems)) : resolve(reply.result as Result),
    );
    worker.on("error", reject).on("exit", () => reject(new Error("Working on a contract took too long.")));
  }).finally(() => clearTimeout(deadline));
}

/** Reads the signature in a thread, so that calls go on and the parsers do not stay in memory. */
export function readInThread(path: string): Promise<Edition> {
  return runJob({ kind: "read", path });
}

export function describeInThread(plan: Plan): Promise<string> {
  return runJob({ kind: "describe", plan });
}

/** Plans one pair of contracts after another, so that memory peaks once. */
export class PlanningQueue {
  #last: Promise<unknown> = Promise.resolve();

  plan(order: PlanOrder): Promise<Planned> {
    const planned = this.#last.then(() => nextTurn()).then(() => runJob<Planned>({ kind: "plan", order }));
    this.#last = planned.then(
      () => {},
      () => {},
    );
    return planned;
  }
}
