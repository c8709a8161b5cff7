import { RegistryClient } from "../../registry-client/index.js";
import type { Settings } from "../settings.js";
import type { Source } from "./library.js";

/** After an outage, consumers that started during it need this long to register their views. */
const OUTAGE_GRACE_MS = 60_000;
/** A large contract may take longer than a look-up, but not by more than this factor. */
const DOWNLOAD_PATIENCE = 2;

/** The listeners' read-only way to the registry. It gives up quickly, as calls may be waiting. */
export class RegistryLink {
  readonly source: Source;
  readonly #client: RegistryClient;
  readonly #timeout: number;
  #failedAt = Number.NEGATIVE_INFINITY;
  #silentUntil = 0;

  constructor({ registry, registryTimeout }: Settings) {
    this.#client = new RegistryClient(registry);
    this.#timeout = registryTimeout;
    this.source = {
      name: "registry",
      fetch: (label) => this.ask((client, options) => client.contractText(label, options), DOWNLOAD_PATIENCE),
    };
  }

  get recentlyDown(): boolean {
    return performance.now() - this.#failedAt < OUTAGE_GRACE_MS;
  }

  noteOutage(): void {
    this.#failedAt = performance.now();
  }

  async ask<T>(
    question: (client: RegistryClient, options: { signal: AbortSignal }) => Promise<T>,
    patience = 1,
  ): Promise<T> {
    if (performance.now() < this.#silentUntil) throw new Error("The registry did not answer a moment ago.");
    const signal = AbortSignal.timeout(this.#timeout * patience);
    try {
      return await question(this.#client, { signal });
    } catch (error) {
      this.noteOutage();
      // A registry that hangs would otherwise cost every question the whole timeout.
      if (signal.aborted) this.#silentUntil = performance.now() + this.#timeout;
      throw error;
    }
  }
}
