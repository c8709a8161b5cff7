import { Worker } from "node:worker_threads";
import { packagePath } from "../../contract/package-path.js";
import { RpcClient, WorkerExitError } from "../../util/rpc.js";
import { API_ERROR_CODEC, ApiError } from "../errors.js";
import type { Tasks } from "./tasks.js";

/** Many times what the largest public API needs. A job that exceeds it fails, and the registry goes on. */
const WORKER_HEAP_MB = 2048;
/** These limits let a large cluster restart at once, and still bound the memory of waiting jobs. */
const MAX_WAITING = 1_000;
const MAX_WAITING_BYTES = 512 * 1024 * 1024;

interface Thread {
  worker: Worker;
  client: RpcClient<Tasks>;
}

interface PoolJob {
  call(client: RpcClient<Tasks>): Promise<unknown>;
  bytes: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

function tooComplex(detail: string): ApiError {
  return new ApiError("too-complex", detail, "Send fewer signatures at once, or raise --check-timeout.");
}

function stopping(): ApiError {
  return new ApiError("busy", "The registry is stopping.", "Try again.");
}

/** Threads that each run one job at a time. They start as they are needed, and one that fails is replaced. */
export class WorkerPool {
  readonly #size: number;
  readonly #timeoutMs: number;
  readonly #threads = new Set<Thread>();
  readonly #idle: Thread[];
  readonly #waiting: PoolJob[] = [];
  #closed = false;

  constructor(size: number, timeoutMs: number) {
    this.#size = size;
    this.#timeoutMs = timeoutMs;
    this.#idle = [this.#spawn()];
  }

  #spawn(): Thread {
    const worker = new Worker(packagePath("dist/src/registry/analysis/worker.js"), {
      resourceLimits: { maxOldGenerationSizeMb: WORKER_HEAP_MB },
    });
    const thread = { worker, client: new RpcClient<Tasks>(worker, API_ERROR_CODEC) };
    this.#threads.add(thread);
    worker.on("exit", () => {
      this.#threads.delete(thread);
      if (this.#idle.includes(thread)) this.#idle.splice(this.#idle.indexOf(thread), 1);
      this.#dispatch();
    });
    return thread;
  }

  #dispatch(): void {
    while (this.#waiting.length > 0 && (this.#idle.length > 0 || this.#threads.size < this.#size)) {
      // The thread that was used last has the warmest caches.
      void this.#runOn(this.#idle.pop() ?? this.#spawn(), this.#waiting.shift() as PoolJob);
    }
  }

  async #runOn(thread: Thread, { call, resolve, reject }: PoolJob): Promise<void> {
    let reusable = true;
    const discard = (error: unknown): void => {
      reusable = false;
      reject(error);
      void thread.worker.terminate();
    };
    const onTimeout = (): void =>
      discard(tooComplex(`The check took more than ${this.#timeoutMs / 1000} s.`));
    const timer = setTimeout(onTimeout, this.#timeoutMs).unref();
    try {
      resolve(await call(thread.client));
    } catch (error) {
      if (error instanceof ApiError) reject(error);
      else if (error instanceof WorkerExitError && this.#closed) discard(stopping());
      else if ((error as NodeJS.ErrnoException).code === "ERR_WORKER_OUT_OF_MEMORY")
        discard(tooComplex("The check ran out of memory."));
      else discard(error);
    }
    clearTimeout(timer);
    if (reusable) this.#idle.push(thread);
    this.#dispatch();
  }

  /** Makes the call on the next free thread. `bytes` is the memory that it holds while it waits. */
  run<Result>(call: (client: RpcClient<Tasks>) => Promise<Result>, bytes: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw stopping();
      const waitingBytes = this.#waiting.reduce((sum, job) => sum + job.bytes, 0);
      if (this.#waiting.length >= MAX_WAITING || waitingBytes >= MAX_WAITING_BYTES) {
        throw new ApiError("busy", "Too many checks are waiting.", "Try again in a moment.");
      }
      this.#waiting.push({ call, bytes, resolve, reject });
      this.#dispatch();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const job of this.#waiting.splice(0)) job.reject(stopping());
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }
}
