import type { Address } from "../../src/util/addresses.js";
import { type MetricDefinition, type Sample, SIDECAR_METRICS } from "../telemetry/catalogue.js";
import { type Logger, traceOf } from "../telemetry/log.js";
import { servePages, type TextPage } from "../transport/page-server.js";

/** What the admin port reports on. */
export interface AdminSource {
  /** Undefined if the sidecar is ready. */
  notReadyReason(): string | undefined;
  samples(): Promise<Sample[]>;
  plans(): Promise<string>;
}

function readinessPage(source: AdminSource): TextPage {
  const reason = source.notReadyReason();
  return reason === undefined ? { text: "ready\n" } : { status: 503, text: `${reason}\n` };
}

async function metricsPage(source: AdminSource): Promise<TextPage> {
  // Loaded on the first scrape, to keep the start short.
  const { renderScrape } = await import("../transport/prometheus.js");
  const samples = await source.samples();
  const families = Object.entries<MetricDefinition>(SIDECAR_METRICS).map(([name, { type, help, merge }]) => {
    const values = samples
      .filter((sample) => sample.name === name)
      .map(({ suffix = "", labels, value }) => ({ metricName: name + suffix, labels, value }));
    return { name, type, help, aggregator: merge ?? ("sum" as const), values };
  });
  return renderScrape(families);
}

const PAGES = new Map<string, (source: AdminSource) => TextPage | Promise<TextPage>>([
  ["/healthz", () => ({ text: "ok\n" })],
  ["/readyz", readinessPage],
  ["/metrics", metricsPage],
  ["/plans", async (source) => ({ text: await source.plans() })],
]);

/** Opens the admin port, and returns the address that was bound. Throws `InputError`. */
export function serveAdmin(address: Address, source: AdminSource, log: Logger): Promise<Address> {
  return servePages(address, "admin", async (method, path) => {
    const page = PAGES.get(path);
    if (page === undefined)
      return { status: 404, text: `This port serves ${[...PAGES.keys()].join(", ")}.\n` };
    if (method !== "GET" && method !== "HEAD") return { status: 405, text: "Use GET.\n" };
    try {
      return await page(source);
    } catch (error) {
      log.error({ trace: traceOf(error) }, "admin page failed");
      return { status: 500, text: "See the sidecar's log.\n" };
    }
  });
}
