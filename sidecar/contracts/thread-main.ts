// The entry point of a thread that does one job and ends, which gives all its memory back.
import { on } from "node:events";
import { getPriority, setPriority } from "node:os";
import { type MessagePort, parentPort } from "node:worker_threads";
import { InputError } from "../../src/contract/problems.js";
import type { Job, Piece, Reply } from "./thread.js";

const PLANNING_NICENESS = 10;

async function work(job: Job): Promise<unknown> {
  if (job.kind === "read") return (await import("./edition.js")).readEdition(job.path);
  if (job.kind === "describe") return (await import("../../src/plan/print.js")).describePlan(job.plan);
  // Calls come first when cores are scarce. Only Linux keeps a priority for each thread.
  if (process.platform === "linux") setPriority(Math.max(getPriority(), PLANNING_NICENESS));
  return (await import("./planning.js")).plan(job.order);
}

const port = parentPort as MessagePort;
async function receive(): Promise<Job> {
  const texts = { own: "", foreign: "" };
  for await (const [message] of on(port, "message") as AsyncIterable<[Job | Piece]>) {
    if (message.kind === "piece") texts[message.of] += message.text;
    else return message.kind === "plan" ? { ...message, order: { ...message.order, ...texts } } : message;
  }
  throw new Error("The thread was given no job.");
}

const job = await receive();
try {
  port.postMessage({ result: await work(job) } satisfies Reply);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  port.postMessage({ problems: [...error.problems] } satisfies Reply);
}
