// Serves the tests of the RPC, as a thread or as a child process.
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort } from "node:worker_threads";
import { serveRpc } from "../../dist/src/util/rpc.js";

const methods = {
  echoAfter: (ms, value) => sleep(ms, value),
  refuse() {
    throw new RangeError("too far");
  },
  fail: () => Promise.reject(new Error("a bug")),
  exit: () => process.exit(0),
};
const encode = (error) => (error instanceof RangeError ? error.message : undefined);

// Calls that are made before the worker listens must not be lost.
await sleep(20);
serveRpc(parentPort ?? process, methods, { encode });
