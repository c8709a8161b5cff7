import { availableParallelism } from "node:os";
import { WorkerPool } from "./pool.js";
import type { Tasks } from "./tasks.js";

/** Does the work whose cost grows with the size of contracts. */
export interface Analyst {
  run<Name extends keyof Tasks>(
    task: Name,
    ...args: Parameters<Tasks[Name]>
  ): Promise<ReturnType<Tasks[Name]>>;
}

/** Two even on one core, so that one slow job never holds up the next. Each has caches, so not many more. */
const THREADS = Math.max(2, Math.min(4, availableParallelism()));

/** Keeps that work off the event loop, which is left to leases, look-ups and health checks. */
export class ThreadedAnalyst implements Analyst {
  // Reading a request has threads of its own, so that slow checks cannot stop an instance from joining.
  readonly #readers: WorkerPool;
  readonly #judges: WorkerPool;

  constructor(timeoutMs: number) {
    this.#readers = new WorkerPool(THREADS, timeoutMs);
    this.#judges = new WorkerPool(THREADS, timeoutMs);
  }

  run<Name extends keyof Tasks>(
    task: Name,
    ...args: Parameters<Tasks[Name]>
  ): Promise<ReturnType<Tasks[Name]>> {
    const bytes = args[1] instanceof Uint8Array ? args[1].length : 0;
    const pool = task === "read" ? this.#readers : this.#judges;
    return pool.run((client) => client.call(task, ...(args as never)), bytes) as Promise<
      ReturnType<Tasks[Name]>
    >;
  }

  async close(): Promise<void> {
    await Promise.all([this.#readers.close(), this.#judges.close()]);
  }
}
