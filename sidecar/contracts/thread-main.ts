// The entry point of a thread that does one job and ends, which gives all its memory back.
import { once } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { InputError } from "../../src/contract/problems.js";
import type { Job, Reply } from "./thread.js";

async function work(job: Job): Promise<unknown> {
  if (job.kind === "read") return (await import("./edition.js")).readEdition(job.path);
  if (job.kind === "describe") return (await import("../../src/resolve/describe.js")).describePlan(job.plan);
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
