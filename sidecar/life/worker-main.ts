// The entry point of a worker process. It runs the listeners, and does what the primary tells it.
import { InputError } from "../../src/contract/problems.js";
import { createLogger } from "../log.js";
import { processSamples } from "../metrics/meter.js";
import { LocalPlane } from "../plane.js";
import type { Settings } from "../settings.js";
import { HELLO, type Order, type Report } from "./workers.js";

let plane: LocalPlane;

async function obey({ method, argument }: Order): Promise<unknown> {
  if (method === "samples") return [...(await plane.samples()), ...processSamples()];
  if (method !== "create") return plane[method](argument as never);
  const settings = argument as Settings;
  const log = createLogger(settings.logLevel);
  plane = new LocalPlane(settings, log);
  log.info("worker started");
  return undefined;
}

function report(message: Report): void {
  // It fails only if the primary has gone, and then this process ends too.
  process.send?.(message, undefined, undefined, () => {});
}

// A terminal signals the whole group, but the order of stopping is the primary's to decide.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => {});

process.on("message", (order: Order) => {
  const { id } = order;
  obey(order).then(
    (result) => report({ id, result }),
    (error) =>
      report(
        error instanceof InputError ? { id, problems: [...error.problems] } : { id, failure: String(error) },
      ),
  );
});
report({ id: HELLO });
