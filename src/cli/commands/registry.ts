import type { InferredOptionTypes } from "yargs";
import { InputError } from "../../contract/problems.js";
import type { ServerOptions } from "../../registry/server.js";
import { defineCommand, EXIT_OK, type Flags } from "../command.js";
import { readFlagFile } from "../registry-flags.js";

/** A renewal may be lost, and a killed instance still stops counting within about half a minute. */
const DEFAULT_LEASE_SECONDS = 30;
/** Many times what the largest public API takes. */
const DEFAULT_CHECK_TIMEOUT_SECONDS = 60;
/** Holds a set of several signatures the size of the largest public API, with their documents. */
const DEFAULT_MAX_BODY_BYTES = 64 * 1024 * 1024;
/** A body has to fit in one string. */
const LARGEST_BODY_BYTES = 500 * 1024 * 1024;
const HOUR_SECONDS = 3_600;

const text = { type: "string", requiresArg: true } as const;
const number = { type: "number", requiresArg: true } as const;

const flags = {
  listen: { ...text, default: "127.0.0.1:7400", describe: "Address and port" },
  database: { ...text, default: "keyshift.db", describe: "A SQLite file, or a postgres:// URL" },
  tokens: { ...text, describe: "A YAML file of tokens and their roles; reloaded on SIGHUP" },
  "admin-token": { ...text, describe: "One token that may do everything; prefer the variable to the flag" },
  insecure: { type: "boolean", default: false, describe: "Listen beyond loopback without tokens" },
  "tls-cert": { ...text, describe: "PEM certificate to serve HTTPS with; reloaded on SIGHUP" },
  "tls-key": { ...text, describe: "PEM key of that certificate" },
  "tls-client-ca": { ...text, describe: "Accept only clients whose certificate this authority signed" },
  lease: {
    ...number,
    default: DEFAULT_LEASE_SECONDS,
    describe: "Seconds for which a silent instance counts",
  },
  "check-timeout": {
    ...number,
    default: DEFAULT_CHECK_TIMEOUT_SECONDS,
    describe: "Seconds that one check may take",
  },
  "max-body": { ...number, default: DEFAULT_MAX_BODY_BYTES, describe: "Largest request, in bytes" },
  "log-level": {
    choices: ["info", "warn", "error"],
    default: "info",
    describe: "What to log",
  },
} as const satisfies Flags;

type Values = InferredOptionTypes<typeof flags>;

function inRange(
  values: Values,
  flag: "lease" | "check-timeout" | "max-body",
  least: number,
  most: number,
): number {
  if (values[flag] >= least && values[flag] <= most) return values[flag];
  throw new InputError({
    cause: `--${flag} is out of range.`,
    fix: `Give it a number from ${least} to ${most}.`,
  });
}

function parseListen(listen: string): { host: string; port: number } {
  const [, inBrackets, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(listen) ?? [];
  const host = inBrackets ?? plain;
  if (host !== undefined && Number(port) <= 65_535) return { host, port: Number(port) };
  throw new InputError({
    cause: "--listen is not an address and a port.",
    fix: "Write it as 127.0.0.1:7400.",
  });
}

async function readSecrets(values: Values): Promise<Pick<ServerOptions, "tokens" | "tls">> {
  const { readTokens } = await import("../../registry/access.js");
  const file = values.tokens;
  const tokens = readTokens({ file, text: readFlagFile("tokens", file), adminToken: values["admin-token"] });
  const names = ["tls-cert", "tls-key", "tls-client-ca"] as const;
  const [cert, key, ca] = names.map((flag) => readFlagFile(flag, values[flag]));
  if (cert && key && ca !== "") return { tokens, tls: { cert, key, ca } };
  if ((cert ?? key ?? ca) === undefined) return { tokens };
  throw new InputError({
    cause: "A TLS file is missing or empty.",
    fix: "Give both --tls-cert and --tls-key.",
  });
}

export default defineCommand({
  flags,
  examples: [
    ["keyshift registry", "Serve on loopback, from keyshift.db"],
    ["keyshift registry --listen 0.0.0.0:7400 --tokens tokens.yaml", "Serve a network"],
    ["keyshift registry --database postgres://db/keyshift", "Run one of several replicas"],
  ],
  async run(values) {
    const stopping = new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
    const options = {
      ...parseListen(values.listen),
      ...(await readSecrets(values)),
      database: values.database,
      insecure: values.insecure,
      leaseMs: Math.round(inRange(values, "lease", 0.1, HOUR_SECONDS) * 1000),
      checkTimeoutMs: inRange(values, "check-timeout", 0.1, HOUR_SECONDS) * 1000,
      maxBodyBytes: Math.round(inRange(values, "max-body", 1024, LARGEST_BODY_BYTES)),
      logLevel: values["log-level"],
    };
    const { startRegistry } = await import("../../registry/server.js");
    const { log, reload, stop } = await startRegistry(options);
    process.on("SIGHUP", async () => {
      try {
        reload(await readSecrets(values));
        log.info("reloaded");
      } catch (error) {
        log.error({ detail: (error as Error).message }, "reload failed; the old tokens and certificate stay");
      }
    });
    await stopping;
    await stop();
    log.info("stopped");
    return EXIT_OK;
  },
});
