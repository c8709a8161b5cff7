import type { Logger } from "pino";
import type { Instances } from "./instances.js";
import type { RegistryMetrics } from "./metrics.js";

/** Sweeps are frequent enough that a single late one is not mistaken for an outage of the registry. */
const SWEEPS_PER_LEASE = 10;

/** Expires leases for as long as the registry runs. */
export class Sweeper {
  /** Whether the last sweep, which is a write, succeeded. */
  healthy = true;
  readonly #timer: NodeJS.Timeout;
  #running: Promise<void> | undefined;
  #starting = true;

  constructor(instances: Instances, leaseMs: number, metrics: RegistryMetrics, log: Logger) {
    const sweep = async (): Promise<void> => {
      try {
        const expired = await instances.sweep({ starting: this.#starting });
        metrics.expiries.inc(expired);
        if (expired > 0) log.info({ count: expired }, "leases expired");
        if (!this.healthy) log.info("the database is back");
        this.healthy = true;
        this.#starting = false;
      } catch (error) {
        if (this.healthy) log.error({ detail: (error as Error).message }, "the database failed");
        this.healthy = false;
      }
    };
    this.#timer = setInterval(() => {
      this.#running ??= sweep().finally(() => {
        this.#running = undefined;
      });
    }, leaseMs / SWEEPS_PER_LEASE);
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#running;
  }
}
