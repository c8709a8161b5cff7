// Modules from inside undici and prom-client. package.json pins both exactly, and
// test/sidecar/private-apis.test.ts fails when an upgrade changes what the sidecar relies on.
import { createRequire } from "node:module";
import type * as Prometheus from "prom-client";
import type * as Undici from "undici";

const require = createRequire(import.meta.url);

// undici's index also loads fetch, WebSocket, caches and mocks, which would add 8 MB and a tenth to the start.
export const UndiciClient = require("undici/lib/dispatcher/client.js") as typeof Undici.Client;
export const buildConnector = require("undici/lib/core/connect.js") as typeof Undici.buildConnector;

/** The keys of undici's private state, for `undici-internals.ts`. */
export const UNDICI_SYMBOLS = require("undici/lib/core/symbols.js") as Record<
  "kParser" | "kWriting" | "kKeepAliveDefaultTimeout" | "kKeepAliveMaxTimeout" | "kKeepAliveTimeoutValue",
  symbol
>;

/** prom-client's index would load 4 MB of collectors that the sidecar does not use. */
export function loadAggregatorRegistry(): typeof Prometheus.AggregatorRegistry {
  return require("prom-client/lib/cluster.js");
}
