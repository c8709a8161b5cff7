import { Worker } from "node:worker_threads";
import { packagePath } from "../../contract/package-path.js";
import { ApiError, type ErrorCode } from "../errors.js";

/** Many times what the largest public API needs. Past it a job fails, and the registry lives on. */
const WORKER_HEAP_MB = 2048;
/** These let a large cluster restart at once, and still bound what waits in memory. */
const MAX_WAITING = 1_000;
const MAX_WAITING_BYTES = 512 * 1024 * 1024;

export type Reply = { result: unknown } | { failure: { code: ErrorCode; detail: string; fix: string } };

interface Job {
  message: unknown;
  bytes: number;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

function tooComplex(detail: string): ApiError {
  return new ApiError("too-complex", detail, "Send fewer signatures at once, or raise --check-timeout.");
}

/** Threads that each run one job at a time. They start as they are needed. */
export class WorkerPool {
  readonly #size: number;
  readonly #timeoutMs: number;
  readonly #workers = new Set<Worker>();
  readonly #idle: Worker[];
  readonly #waiting: Job[] = [];

  constructor(size: number, timeoutMs: number) {
    this.#size = size;
    this.#timeoutMs = timeoutMs;
    this.#idle = [this.#spawn()];
  }

  #spawn(): Worker {
    const worker = new Worker(packagePath("dist/src/registry/analysis/worker.js"), {
      resourceLimits: { maxOldGenerationSizeMb: WORKER_HEAP_MB },
    });
    this.#workers.add(worker);
    // A worker's failure reaches its job, if it has one. Either way it is replaced when needed.
    worker.on("error", () => {});
    worker.on("exit", () => {
      this.#workers.delete(worker);
      if (this.#idle.includes(worker)) this.#idle.splice(this.#idle.indexOf(worker), 1);
      this.#dispatch();
    });
    return worker;
  }

  #dispatch(): void {
    while (this.#waiting.length > 0 && (this.#idle.length > 0 || this.#workers.size < this.#size)) {
      // The worker that was used last has the warmest caches.
      this.#assign(this.#idle.pop() ?? this.#spawn(), this.#waiting.shift() as Job);
    }
  }

  #assign(worker: Worker, { message, resolve, reject }: Job): void {
    const finish = (): void => {
      clearTimeout(timer);
      worker.off("message", onReply).off("error", onError);
    };
    const onError = (error: NodeJS.ErrnoException): void => {
      finish();
      reject(error.code === "ERR_WORKER_OUT_OF_MEMORY" ? tooComplex("The check ran out of memory.") : error);
      void worker.terminate();
    };
    const onReply = (reply: Reply): void => {
      finish();
      if ("result" in reply) resolve(reply.result);
      else reject(new ApiError(reply.failure.code, reply.failure.detail, reply.failure.fix));
      this.#idle.push(worker);
      this.#dispatch();
    };
    const overdue = (): void => onError(tooComplex(`The check took more than ${this.#timeoutMs / 1000} s.`));
    const timer = setTimeout(overdue, this.#timeoutMs).unref();
    worker.on("message", onReply).on("error", onError).postMessage(message);
  }

  run(message: unknown, bytes: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const waitingBytes = this.#waiting.reduce((sum, job) => sum + job.bytes, 0);
      if (this.#waiting.length >= MAX_WAITING || waitingBytes >= MAX_WAITING_BYTES) {
        throw new ApiError("busy", "Too many checks are waiting.", "Try again in a moment.");
      }
      this.#waiting.push({ message, bytes, resolve, reject });
      this.#dispatch();
    });
  }

  async close(): Promise<void> {
    for (const job of this.#waiting.splice(0))
      job.reject(new ApiError("busy", "The registry is stopping.", "Try again."));
    await Promise.all([...this.#workers].map((worker) => worker.terminate()));
  }
}
