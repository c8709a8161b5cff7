import { RegistryClient } from "../../registry-client/index.js";
import type { TlsCredentials } from "../../src/util/tls-files.js";
import type { Settings } from "../config/settings.js";
import type { ContractSource } from "./plan-cache.js";

/** After an outage, consumers that started during it need this long to register their views. */
const OUTAGE_GRACE_MS = 60_000;
/** A large contract may take longer than a look-up, but not by more than this factor. */
const DOWNLOAD_TIMEOUT_FACTOR = 2;

/**
 * Reads from the registry on behalf of calls, and so gives up quickly. It also remembers when the registry
 * last failed.
 */
export class RegistryReader {
  readonly source: ContractSource;
  readonly #client: RegistryClient;
  readonly #timeoutMs: number;
  #failedAt = Number.NEGATIVE_INFINITY;
  #skipUntil = 0;

  constructor({ registry, registryTimeout }: Settings) {
    this.#client = new RegistryClient(registry);
    this.#timeoutMs = registryTimeout;
    this.source = {
      name: "registry",
      fetch: (label) =>
        this.ask((client, options) => client.contractText(label, options), DOWNLOAD_TIMEOUT_FACTOR),
    };
  }

  setTls(credentials: TlsCredentials): void {
    this.#client.setTls(credentials);
  }

  get recentlyDown(): boolean {
    return performance.now() - this.#failedAt < OUTAGE_GRACE_MS;
  }

  noteOutage(): void {
    this.#failedAt = performance.now();
  }

  async ask<T>(
    request: (client: RegistryClient, options: { signal: AbortSignal }) => Promise<T>,
    timeoutFactor = 1,
  ): Promise<T> {
    if (performance.now() < this.#skipUntil) throw new Error("The registry did not answer a moment ago.");
    const signal = AbortSignal.timeout(this.#timeoutMs * timeoutFactor);
    try {
      return await request(this.#client, { signal });
    } catch (error) {
      this.noteOutage();
      // A registry that hangs would otherwise cost every request the whole timeout.
      if (signal.aborted) this.#skipUntil = performance.now() + this.#timeoutMs;
      throw error;
    }
  }
}
