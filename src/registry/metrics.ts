import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { Store } from "./store/store.js";

/** The buckets range from a lease's renewal to the check of a very large contract. */
const SECONDS_BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];

/** Counts by environment: a metric's name, its help, and the rows that it counts. */
const ROW_COUNTS = [
  ["keyshift_registry_services", "Deployed services", "keyshift_services"],
  [
    "keyshift_registry_rollouts",
    "Services with a pending or draining version",
    "keyshift_services WHERE rolling = 1",
  ],
  ["keyshift_registry_instances", "Instances that hold a lease", "keyshift_leases"],
] as const;

export class RegistryMetrics {
  readonly #register = new Registry();
  readonly #registers = [this.#register];
  readonly contentType = this.#register.contentType;

  readonly requests = new Histogram({
    name: "keyshift_registry_request_duration_seconds",
    help: "Time taken to answer requests",
    labelNames: ["method", "route", "status"],
    buckets: SECONDS_BUCKETS,
    registers: this.#registers,
  });
  readonly decisions = new Counter({
    name: "keyshift_registry_decisions_total",
    help: "Answers of the gate",
    labelNames: ["action", "outcome"],
    registers: this.#registers,
  });
  readonly expiries = new Counter({
    name: "keyshift_registry_expired_leases_total",
    help: "Leases that ran out and were not given up",
    registers: this.#registers,
  });
  readonly #databaseUp = new Gauge({
    name: "keyshift_registry_database_up",
    help: "Whether the database could be read, and took the last periodic write",
    registers: this.#registers,
  });
  readonly #rowCounts = ROW_COUNTS.map(([name, help, rows]) => ({
    gauge: new Gauge({ name, help, labelNames: ["env"], registers: this.#registers }),
    sql: `SELECT env, COUNT(*) AS count FROM ${rows} GROUP BY env`,
  }));

  constructor() {
    collectDefaultMetrics({ register: this.#register });
    // Gauges whose names end in _total fail promtool's lint, and each has a twin without the suffix.
    for (const kind of ["handles", "requests", "resources"]) {
      this.#register.removeSingleMetric(`nodejs_active_${kind}_total`);
    }
  }

  async scrape(store: Store, writable: boolean): Promise<string> {
    try {
      await store.transact("read", async ({ query }) => {
        for (const { gauge, sql } of this.#rowCounts) {
          const rows = await query<{ env: string; count: number }>(sql);
          gauge.reset();
          for (const { env, count } of rows) gauge.set({ env }, count);
        }
      });
      this.#databaseUp.set(Number(writable));
    } catch {
      this.#databaseUp.set(0);
    }
    return this.#register.metrics();
  }
}
