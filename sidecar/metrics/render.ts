import { createRequire } from "node:module";
import type * as Prometheus from "prom-client";
import { definitionOf, METRICS, type MetricName, type Sample } from "./catalogue.js";

// Its index would load collectors that are not used here, for 4 MB.
const AggregatorRegistry = createRequire(import.meta.url)(
  "prom-client/lib/cluster.js",
) as typeof Prometheus.AggregatorRegistry;

/** The text of a scrape. Samples with the same name and labels, as from several workers, are merged. */
export async function renderMetrics(samples: Sample[]): Promise<{ type: string; text: string }> {
  const families = (Object.keys(METRICS) as MetricName[]).map((name) => {
    const { type, help, merge = "sum" } = definitionOf(name);
    const values = samples
      .filter((sample) => sample.name === name)
      .map(({ suffix = "", labels, value }) => ({ metricName: name + suffix, labels, value }));
    return { name, type, help, aggregator: merge, values };
  });
  const registry = AggregatorRegistry.aggregate([families]);
  return { type: registry.contentType, text: await registry.metrics() };
}
