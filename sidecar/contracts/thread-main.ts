// The entry point of a thread that does one job and ends, which gives all its memory back.
import { once } from "node:events";
import { getPriority, setPriority } from "node:os";
import { type MessagePort, parentPort } from "node:worker_threads";
import { InputError } from "../../src/contract/problems.js";
import type { Job, Reply } from "./thread.js";

const PLANNING_NICENESS = 10;

async function work(job: Job): Promise<unknown> {
  if (job.kind === "read") return (await import("./edition.js")).readEdition(job.path);
  if (job.kind === "describe") return (await import("../../src/resolve/describe.js")).describePlan(job.plan);
  // Calls come first when cores are scarce. Only Linux keeps a priority for each thread.
  if (process.platform === "linux") setPriority(Math.max(getPriority(), PLANNING_NICENESS));
  return (await import("./planning.js")).plan(job.order);
}

const port = parentPort as MessagePort;
const [job] = await once(port, "message");
try {
  port.postMessage({ result: await work(job as Job) } satisfies Reply);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  port.postMessage({ problems: [...error.problems] } satisfies Reply);
}
