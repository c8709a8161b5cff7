import { parentPort } from "node:worker_threads";
import { ApiError } from "../errors.js";
import type { Reply } from "./pool.js";
import { createTasks, type Tasks } from "./tasks.js";

const tasks = createTasks();

function answer({ task, args }: { task: keyof Tasks; args: unknown[] }): Reply {
  try {
    return { result: (tasks[task] as (...values: unknown[]) => unknown)(...args) };
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return { failure: { code: error.code, detail: error.message, fix: error.fix } };
  }
}

parentPort?.on("message", (message) => parentPort?.postMessage(answer(message)));
