import { type ConvertContext, newConvertContext } from "../../src/convert/api.js";
import type { Limits } from "../settings.js";
import { type Labels, type MetricName, type Sample, sample } from "./catalogue.js";

export type Direction = "outbound" | "inbound";
export type Outcome = "passed" | "adapted" | "rejected" | "failed" | "aborted";

/** In seconds. A small body converts in microseconds, and a long poll takes a minute. */
const BUCKETS = [
  0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25,
  0.5, 1, 2.5, 5, 10, 30, 60,
];

class Histogram {
  readonly #counts = new Float64Array(BUCKETS.length + 1);
  #sum = 0;

  /** Takes a reading of `performance.now()`. */
  observeSince(start: number): void {
    const seconds = (performance.now() - start) / 1000;
    let bucket = 0;
    while (bucket < BUCKETS.length && seconds > (BUCKETS[bucket] as number)) bucket += 1;
    this.#counts[bucket] = (this.#counts[bucket] as number) + 1;
    this.#sum += seconds;
  }

  *samples(name: MetricName, labels: Record<string, string>): Generator<Sample> {
    let value = 0;
    for (const [bucket, count] of this.#counts.entries()) {
      value += count;
      yield { name, suffix: "_bucket", labels: { ...labels, le: String(BUCKETS[bucket] ?? "+Inf") }, value };
    }
    yield { name, suffix: "_sum", labels, value: this.#sum };
    yield { name, suffix: "_count", labels, value };
  }
}

/** The counts of one operation. */
export class OperationMeter {
  readonly name: string;
  readonly outcomes: Record<Outcome, number> = { passed: 0, adapted: 0, rejected: 0, failed: 0, aborted: 0 };
  breaking = 0;

  constructor(name: string) {
    this.name = name;
  }
}

/** The counts of the calls to one producer in one direction, kept as plain numbers until a scrape. */
export class FlowMeter {
  readonly labels: { direction: Direction; producer: string };
  /** Converters add to its counts. */
  readonly run: ConvertContext;
  readonly duration = new Histogram();
  readonly conversion = new Histogram();
  /** For calls whose operation is not known. */
  readonly nameless = new OperationMeter("");
  unmatched = 0;
  speaks = 0;
  readonly #operations = new Map<string, OperationMeter>();

  constructor(direction: Direction, producer: string, { maxDepth, maxBody }: Limits) {
    this.labels = { direction, producer };
    this.run = newConvertContext(maxDepth, maxBody);
  }

  operation(name: string): OperationMeter {
    const meter = this.#operations.get(name) ?? new OperationMeter(name);
    this.#operations.set(name, meter);
    return meter;
  }

  *samples(): Generator<Sample> {
    const { labels } = this;
    for (const { name: operation, outcomes, breaking } of [...this.#operations.values(), this.nameless]) {
      for (const [outcome, count] of Object.entries(outcomes)) {
        if (count > 0) yield sample("keyshift_calls_total", { ...labels, operation, outcome }, count);
      }
      if (breaking > 0) yield sample("keyshift_breaking_calls_total", { ...labels, operation }, breaking);
    }
    yield* this.duration.samples("keyshift_call_duration_seconds", labels);
    if (labels.producer === "") return;
    yield* this.conversion.samples("keyshift_conversion_duration_seconds", labels);
    for (const [effect, count] of Object.entries(this.run.counts)) {
      yield sample("keyshift_fields_total", { ...labels, effect }, count);
    }
    yield sample("keyshift_unmatched_calls_total", labels, this.unmatched);
    yield sample("keyshift_speaks_calls_total", labels, this.speaks);
  }
}

/** All the counts of one process. */
export class Meter {
  readonly #limits: Limits;
  readonly #flows = new Map<string, FlowMeter>();
  readonly #counters = new Map<string, Sample>();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Calls that go to no producer have the empty name. */
  flow(direction: Direction, producer: string): FlowMeter {
    const key = `${direction} ${producer}`;
    const flow = this.#flows.get(key) ?? new FlowMeter(direction, producer, this.#limits);
    this.#flows.set(key, flow);
    return flow;
  }

  /** The series of a counter, for callers that keep it and add to its `value`. */
  counter<Name extends MetricName>(name: Name, labels: Labels<Name>): Sample {
    const key = name + JSON.stringify(labels);
    const counter = this.#counters.get(key) ?? sample(name, labels, 0);
    this.#counters.set(key, counter);
    return counter;
  }

  /** For rare events, as it builds a key each time. */
  count<Name extends MetricName>(name: Name, labels: Labels<Name>): void {
    this.counter(name, labels).value += 1;
  }

  samples(): Sample[] {
    return [...[...this.#flows.values()].flatMap((flow) => [...flow.samples()]), ...this.#counters.values()];
  }
}

export function processSamples(): Sample[] {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return [
    sample("process_cpu_seconds_total", {}, (user + system) / 1e6),
    sample("process_resident_memory_bytes", {}, rss),
    sample("nodejs_heap_size_used_bytes", {}, heapUsed),
  ];
}
