import { createRequire } from "node:module";
import type * as Undici from "undici";

// undici's index also loads fetch, WebSocket, caches and mocks, which would add 8 MB and a tenth to the start.
const require = createRequire(import.meta.url);

export const Pool = require("undici/lib/dispatcher/pool.js") as typeof Undici.Pool;
export const buildConnector = require("undici/lib/core/connect.js") as typeof Undici.buildConnector;
