import { type TlsCredentials, watchTlsFiles } from "../../src/util/tls-files.js";
import { inboundTls, producerTls, type Settings, type TlsUse } from "../config/settings.js";
import type { Logger } from "../telemetry/log.js";

/** Calls `apply` whenever the files of one use have changed. The returned function looks at all of them at once. */
export function watchCertificates(
  settings: Settings,
  log: Logger,
  apply: (use: TlsUse, credentials: TlsCredentials) => Promise<void>,
): () => void {
  const watch = (use: TlsUse, inForce: TlsCredentials = {}): (() => Promise<void>) =>
    watchTlsFiles(settings.tlsFiles[use], inForce, {
      async onChange(credentials) {
        await apply(use, credentials);
        log.info({ use }, "certificates reloaded");
      },
      onFault: (detail) => log.warn({ use, detail }, "certificates not reloaded; the old ones stay in force"),
    });
  const checks = [
    watch("inbound", inboundTls(settings)),
    watch("producer", producerTls(settings)),
    watch("registry", settings.registry),
  ];
  return () => {
    for (const check of checks) void check();
  };
}
