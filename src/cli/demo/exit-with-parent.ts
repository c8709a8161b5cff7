// Preloaded into each process that the demo starts, to end it when the demo ends. The signal is the end of
// standard input, which comes even if the demo is killed by SIGKILL.
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  process.stdin
    .on("end", () => process.exit(1))
    .resume()
    .unref();
}
