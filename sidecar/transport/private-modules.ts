// Modules from inside undici and prom-client. package.json pins both exactly, and
// test/sidecar/private-apis.test.ts fails when an upgrade changes what the sidecar relies on.
import { createRequire } from "node:module";
import type * as Prometheus from "prom-client";
import type * as Undici from "undici";

const require = createRequire(import.meta.url);

// undici's index also loads fetch, WebSocket, caches and mocks, which would add 8 MB and a tenth to the start.
export const UndiciPool = require("undici/lib/dispatcher/pool.js") as typeof Undici.Pool;
export const buildConnector = require("undici/lib/core/connect.js") as typeof Undici.buildConnector;

/** prom-client's index would load 4 MB of collectors that the sidecar does not use. */
export function loadAggregatorRegistry(): typeof Prometheus.AggregatorRegistry {
  return require("prom-client/lib/cluster.js");
}
