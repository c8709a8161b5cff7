import { loadAggregatorRegistry } from "./private-modules.js";

/** A metric in the shape that prom-client's own cluster workers send, which it does not document. */
export interface MetricFamily {
  name: string;
  type: string;
  help: string;
  /** How values with the same name and labels are merged. */
  aggregator: "sum" | "max";
  values: { metricName: string; labels: Record<string, string>; value: number }[];
}

/** The body of a scrape, in Prometheus's text format. */
export async function renderScrape(families: MetricFamily[]): Promise<{ type: string; text: string }> {
  const registry = loadAggregatorRegistry().aggregate([families]);
  return { type: registry.contentType, text: await registry.metrics() };
}
