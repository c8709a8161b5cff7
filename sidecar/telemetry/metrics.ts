// Counts are plain numbers until a scrape, because prom-client builds a key on every labelled update.
import { type ConvertContext, newConvertContext } from "../../src/convert/api.js";
import type { Settings } from "../config/settings.js";
import { type MetricLabels, type MetricName, type Sample, sample } from "./catalogue.js";
import type { Logger, RateLimitedLogger } from "./log.js";

export type Direction = "outbound" | "inbound";
export type CallOutcome = "passed" | "adapted" | "rejected" | "failed" | "aborted";

/** Where the parts of a sidecar report to. */
export interface Telemetry {
  readonly log: Logger;
  /** For what may happen on every call. */
  readonly warnings: RateLimitedLogger;
  readonly metrics: ProxyMetrics;
}

/** In seconds. A small body converts in microseconds, and a long poll takes a minute. */
const BUCKETS = [
  0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25,
  0.5, 1, 2.5, 5, 10, 30, 60,
];

class Histogram {
  readonly #counts = new Float64Array(BUCKETS.length + 1);
  #sum = 0;

  /** Takes a reading of `performance.now()`. */
  observeSince(startedAt: number): void {
    const seconds = (performance.now() - startedAt) / 1000;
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

/** One series of a counter. */
export class Counter {
  readonly #series: Omit<Sample, "value">;
  #value = 0;

  constructor(name: MetricName, labels: Record<string, string>) {
    this.#series = { name, labels };
  }

  increment(): void {
    this.#value += 1;
  }

  sample(): Sample {
    return { ...this.#series, value: this.#value };
  }
}

type FlowLabels = { readonly direction: Direction; readonly producer: string };

/** The counts of one operation. */
export class OperationMetrics {
  readonly #labels: FlowLabels & { operation: string };
  readonly #outcomes: Record<CallOutcome, number> = {
    passed: 0,
    adapted: 0,
    rejected: 0,
    failed: 0,
    aborted: 0,
  };
  #breaking = 0;

  constructor(flow: FlowLabels, operation: string) {
    this.#labels = { ...flow, operation };
  }

  countCall(outcome: CallOutcome, breaking: boolean): void {
    this.#outcomes[outcome] += 1;
    if (breaking) this.#breaking += 1;
  }

  *samples(): Generator<Sample> {
    for (const [outcome, count] of Object.entries(this.#outcomes)) {
      if (count > 0) yield sample("keyshift_calls_total", { ...this.#labels, outcome }, count);
    }
    if (this.#breaking > 0) yield sample("keyshift_breaking_calls_total", this.#labels, this.#breaking);
  }
}

/** The counts of one flow: the calls to one producer in one direction. Times are readings of `performance.now()`. */
export class FlowMetrics {
  /** For metrics and messages. Nothing may branch on the direction here. */
  readonly labels: FlowLabels;
  /** The limits that converters keep to, and the counts of fields that they add to. */
  readonly convertContext: ConvertContext;
  readonly #all: ProxyMetrics;
  readonly #callDuration = new Histogram();
  readonly #conversionDuration = new Histogram();
  readonly #operations = new Map<string, OperationMetrics>();
  readonly #unknownOperation: OperationMetrics;
  #unmatched = 0;
  #speaks = 0;

  constructor(all: ProxyMetrics, labels: FlowLabels, convertContext: ConvertContext) {
    this.labels = labels;
    this.convertContext = convertContext;
    this.#all = all;
    this.#unknownOperation = new OperationMetrics(labels, "");
  }

  operation(name: string): OperationMetrics {
    const metrics = this.#operations.get(name) ?? new OperationMetrics(this.labels, name);
    this.#operations.set(name, metrics);
    return metrics;
  }

  countCall(
    operation: OperationMetrics | undefined,
    outcome: CallOutcome,
    breaking: boolean,
    startedAt: number,
  ): void {
    (operation ?? this.#unknownOperation).countCall(outcome, breaking);
    this.#callDuration.observeSince(startedAt);
  }

  countConversion(startedAt: number): void {
    this.#conversionDuration.observeSince(startedAt);
  }

  countUnmatched(): void {
    this.#unmatched += 1;
  }

  countSpeaks(): void {
    this.#speaks += 1;
  }

  /** Counts a rare event under this flow's labels and the given ones. */
  count<Name extends MetricName>(name: Name, labels: Omit<MetricLabels<Name>, keyof FlowLabels>): void {
    this.#all.count(name, { ...this.labels, ...labels } as MetricLabels<Name>);
  }

  *samples(): Generator<Sample> {
    const { labels } = this;
    for (const operation of [...this.#operations.values(), this.#unknownOperation])
      yield* operation.samples();
    yield* this.#callDuration.samples("keyshift_call_duration_seconds", labels);
    if (labels.producer === "") return;
    yield* this.#conversionDuration.samples("keyshift_conversion_duration_seconds", labels);
    for (const [effect, count] of Object.entries(this.convertContext.counts)) {
      yield sample("keyshift_fields_total", { ...labels, effect }, count);
    }
    yield sample("keyshift_unmatched_calls_total", labels, this.#unmatched);
    yield sample("keyshift_speaks_calls_total", labels, this.#speaks);
  }
}

/** All the counts of one process. */
export class ProxyMetrics {
  readonly #limits: Pick<Settings, "maxDepth" | "maxBody">;
  readonly #flows = new Map<string, FlowMetrics>();
  readonly #counters = new Map<string, Counter>();

  constructor(limits: Pick<Settings, "maxDepth" | "maxBody">) {
    this.#limits = limits;
  }

  /** Calls that go to no producer have the empty name. */
  flow(direction: Direction, producer: string): FlowMetrics {
    const key = `${direction} ${producer}`;
    const { maxDepth, maxBody } = this.#limits;
    const flow =
      this.#flows.get(key) ??
      new FlowMetrics(this, { direction, producer }, newConvertContext(maxDepth, maxBody));
    this.#flows.set(key, flow);
    return flow;
  }

  /** For events of every call: the caller keeps the counter. */
  counter<Name extends MetricName>(name: Name, labels: MetricLabels<Name>): Counter {
    const key = name + JSON.stringify(labels);
    const counter = this.#counters.get(key) ?? new Counter(name, labels);
    this.#counters.set(key, counter);
    return counter;
  }

  /** For rare events, as it builds a key each time. */
  count<Name extends MetricName>(name: Name, labels: MetricLabels<Name>): void {
    this.counter(name, labels).increment();
  }

  samples(): Sample[] {
    return [
      ...[...this.#flows.values()].flatMap((flow) => [...flow.samples()]),
      ...[...this.#counters.values()].map((counter) => counter.sample()),
    ];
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
