import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError, type Problem } from "../../src/contract/problems.js";
import type { Plan } from "../../src/plan/plan.js";
import type { Edition } from "./edition.js";
import type { Planned, PlanOrder } from "./planning.js";

export type Job =
  { kind: "read"; path: string } | { kind: "plan"; order: PlanOrder } | { kind: "describe"; plan: Plan };
export type Reply = { result: unknown } | { problems: Problem[] };

/** Stripe's contracts take seconds and a few hundred megabytes. Far past that, a job has gone wrong. */
const JOB_TIMEOUT_MS = 60_000;
const JOB_HEAP_MB = 2048;

/** A piece of one of a planning order's contracts. */
export interface Piece {
  kind: "piece";
  of: "own" | "foreign";
  text: string;
}

const PIECE_CHARACTERS = 256 * 1024;
/** Long enough for the calls that one slow step held up to finish before the next. */
const PAUSE_MS = 10;

/** Copying megabytes to a thread at once would hold up calls, so contracts go in pieces. */
async function send(worker: Worker, job: Job): Promise<void> {
  if (job.kind !== "plan") return worker.postMessage(job);
  for (const of of ["own", "foreign"] as const) {
    await sleep(PAUSE_MS);
    for (let at = 0; at < job.order[of].length; at += PIECE_CHARACTERS) {
      worker.postMessage({
        kind: "piece",
        of,
        text: job.order[of].slice(at, at + PIECE_CHARACTERS),
      } satisfies Piece);
      await nextTurn();
    }
  }
  worker.postMessage({ ...job, order: { ...job.order, own: "", foreign: "" } });
}

function runJob<Result>(job: Job): Promise<Result> {
  const worker = new Worker(new URL("./thread-main.js", import.meta.url), {
    resourceLimits: { maxOldGenerationSizeMb: JOB_HEAP_MB },
  });

  const deadline = setTimeout(() => void worker.terminate(), JOB_TIMEOUT_MS).unref();
  return new Promise<Result>((resolve, reject) => {
    send(worker, job).catch(reject);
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
    const planned = this.#last
      .then(() => sleep(PAUSE_MS))
      .then(() => runJob<Planned>({ kind: "plan", order }));
    this.#last = planned.then(
      () => {},
      () => {},
    );
    return planned;
  }
}
