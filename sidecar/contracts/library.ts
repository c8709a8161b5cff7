import { setImmediate as nextTurn } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { InputError } from "../../src/contract/problems.js";
import type { Plan } from "../../src/plan/plan.js";
import type { Traffic } from "../call/traffic.js";
import { traceOf } from "../log.js";
import type { Sample } from "../metrics/catalogue.js";
import { type LocalContract, Terms } from "./local.js";
import type { Planned } from "./planning.js";
import { PlanningQueue } from "./thread.js";

/** A pair of contracts up to this size is planned in a few milliseconds, less than a thread takes to start. */
const INLINE_CHARACTERS = 32 * 1024;
/** How long other calls may be kept waiting while converters are assembled. */
const SLICE_MS = 5;
/** A plan's objects and compiled converters take about this many bytes for each character of its JSON. */
const PLAN_WEIGHT = 8;
/** What an entry costs however small it is. */
const ENTRY_BYTES = 16 * 1024;
/** A broken contract may have thousands of findings. The metric counts them all. */
const FINDINGS_LOGGED = 20;

/** A place that may have the text of a contract. What it returns is not trusted. */
export interface Source {
  name: "registry" | "producer" | "caller";
  fetch(label: string): Promise<string | undefined>;
}

/** Verified contracts and the plans made from them, each bounded by size. */
export class Library {
  readonly #traffic: Traffic;
  readonly #contracts: LRUCache<string, string>;
  readonly #terms: LRUCache<string, Terms>;
  readonly #pending = new Map<string, Promise<Terms | undefined>>();
  readonly #queue = new PlanningQueue();
  readonly #planHits: Sample;
  readonly #half: number;

  constructor(traffic: Traffic, bytes: number) {
    this.#traffic = traffic;
    this.#half = Math.ceil(bytes / 2);
    this.#contracts = new LRUCache({ maxSize: this.#half });
    this.#terms = new LRUCache({ maxSize: this.#half });
    this.#planHits = traffic.meter.counter("keyshift_cache_hits_total", { cache: "plan" });
  }

  /** Counts a use of terms that the caller has kept at hand. */
  countHit(): void {
    this.#planHits.value += 1;
  }

  cached(local: LocalContract, label: string): Terms | undefined {
    const terms = label === local.label ? local.identity : this.#terms.get(keyOf(local, label));
    if (terms !== undefined) this.countHit();
    return terms;
  }

  /** Gets a contract from the first source that has it and plans for it, once however many callers wait. */
  load(local: LocalContract, label: string, sources: Source[]): Promise<Terms | undefined> {
    const cached = this.cached(local, label);
    if (cached !== undefined) return Promise.resolve(cached);
    const key = keyOf(local, label);
    let pending = this.#pending.get(key);
    if (pending === undefined) {
      this.#traffic.meter.count("keyshift_cache_misses_total", { cache: "plan" });
      pending = this.#find(local, label, sources).finally(() => this.#pending.delete(key));
      this.#pending.set(key, pending);
    }
    return pending;
  }

  async #find(local: LocalContract, label: string, sources: Source[]): Promise<Terms | undefined> {
    const { meter, log, quiet } = this.#traffic;
    const { producer } = local.flow.labels;
    const kept = this.#contracts.get(label);
    meter.count(kept === undefined ? "keyshift_cache_misses_total" : "keyshift_cache_hits_total", {
      cache: "contract",
    });
    if (kept !== undefined) return this.#plan(local, label, kept, true).catch(() => undefined);

    for (const { name: source, fetch } of sources) {
      let outcome = "failed";
      try {
        const text = await fetch(label);
        outcome = text === undefined ? "missing" : "invalid";
        if (text === undefined) continue;
        const terms = await this.#plan(local, label, text, source !== "caller");
        outcome = "ok";
        this.#contracts.set(label, text, { size: this.#weigh(text.length) });
        log.info({ producer, label, source }, "contract fetched");
        return terms;
      } catch (error) {
        const trace = outcome === "invalid" && !(error instanceof InputError) ? traceOf(error) : undefined;
        quiet.warn(`fetch ${source}`, { producer, label, source, outcome, trace }, "contract not fetched");
      } finally {
        meter.count("keyshift_contract_fetches_total", { producer, source, outcome });
      }
    }
    return undefined;
  }

  /** An entry larger than the cache still gets in, alone. Otherwise every call would plan again. */
  #weigh(bytes: number): number {
    return Math.min(bytes + ENTRY_BYTES, this.#half);
  }

  async #plan(local: LocalContract, label: string, foreign: string, trusted: boolean): Promise<Terms> {
    const order = { direction: local.flow.labels.direction, own: local.text, foreign, label };
    const inline = trusted && order.own.length + foreign.length <= INLINE_CHARACTERS;
    const planned = await (inline ? (await import("./planning.js")).plan(order) : this.#queue.plan(order));
    const plan = JSON.parse(planned.plan) as Plan;
    if (!inline) await nextTurn();
    const terms = new Terms(label, plan, true);
    // Otherwise the first call would assemble all the converters at once, and hold up the others.
    if (!inline) {
      do await nextTurn();
      while (!terms.adapter.prepare(SLICE_MS));
    }
    this.#terms.set(keyOf(local, label), terms, { size: this.#weigh(planned.plan.length * PLAN_WEIGHT) });
    this.#report(local, label, planned);
    return terms;
  }

  #report({ flow }: LocalContract, label: string, { breaking }: Planned): void {
    const { meter, log } = this.#traffic;
    for (const [index, { rule, message }] of breaking.entries()) {
      meter.count("keyshift_breaking_findings_total", { ...flow.labels, rule });
      if (index < FINDINGS_LOGGED)
        log.error({ ...flow.labels, label, rule, finding: message }, "breaking change");
    }
  }

  /** The cached terms that a contract has with others. */
  termsOf(local: LocalContract): Terms[] {
    const prefix = keyOf(local, "");
    return [...this.#terms.entries()].filter(([key]) => key.startsWith(prefix)).map(([, terms]) => terms);
  }
}

function keyOf({ flow: { labels }, label: own }: LocalContract, label: string): string {
  return `${labels.direction} ${labels.producer} ${own} ${label}`;
}
