// Loaded into each process that the demo starts. Its standard input closes however the demo ends,
// even by SIGKILL, and then it ends too.
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  process.stdin
    .on("end", () => process.exit(1))
    .resume()
    .unref();
}
