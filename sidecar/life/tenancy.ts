import { setTimeout as sleep } from "node:timers/promises";
import {
  type Admission,
  type GateFinding,
  type JoinRequest,
  type Lease,
  type RegistryClient,
  RegistryError,
  type Renewal,
} from "../../registry-client/index.js";
import type { Logger } from "../log.js";
import type { Settings } from "../settings.js";

/** A rollout waits on this, and the question is cheap. */
const WAITING_POLL_MS = 500;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 5000;

/** `unregistered`: it may serve without the registry's word. `failed`: the registry will never take the request. */
export type Verdict =
  | { kind: "admitted" | "unregistered" }
  | { kind: "refused"; findings: GateFinding[] }
  | { kind: "failed"; error: Error };

export interface Landlord {
  registry: RegistryClient;
  settings: Settings;
  log: Logger;
  /** Hears each change of verdict. */
  onVerdict(tenancy: Tenancy, verdict: Verdict): void;
  onOutage(): void;
}

/** One version's standing with the registry: it joins, waits for its turn, and keeps its lease. */
export class Tenancy {
  admitted = false;
  reachable = false;
  /** Why it may not serve yet. */
  obstacle = "waiting for the registry";
  readonly #landlord: Landlord;
  readonly #request: JoinRequest;
  readonly #ended = new AbortController();
  #lease: Lease | undefined;
  #verdict: Verdict["kind"] | "waiting" | undefined;
  #everAdmitted = false;
  #failures = 0;

  constructor(landlord: Landlord, request: JoinRequest) {
    this.#landlord = landlord;
    this.#request = request;
    void this.#keep();
  }

  async #keep(): Promise<void> {
    const { signal } = this.#ended;
    while (!signal.aborted) {
      const pause = await this.#ask().then(
        (answer) => this.#onAnswer(answer),
        (error) => this.#onFailure(error),
      );
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  async #ask(): Promise<Admission | Renewal> {
    const { registry, settings } = this.#landlord;
    const { signal } = this.#ended;
    const brief = (): { signal: AbortSignal } => ({ signal: AbortSignal.timeout(settings.registryTimeout) });
    if (this.#lease !== undefined) return registry.renew(this.#lease, brief());
    // A check may take long, so a cheap question tells a busy registry from one that hangs.
    const watchdog = setInterval(() => {
      registry
        .producer(this.#request.signature.service, brief())
        .catch((error) => joining && this.#onFailure(error));
    }, settings.registryTimeout / 2);
    let joining = true;
    try {
      return await registry.join(this.#request, { signal });
    } finally {
      joining = false;
      clearInterval(watchdog);
    }
  }

  /** Returns the pause before the next question. */
  #onAnswer(answer: Admission | Renewal): number {
    const { log } = this.#landlord;
    if (this.#failures > 0) log.info("registry reachable");
    this.#failures = 0;
    this.reachable = true;
    this.admitted = answer.state === "admitted";
    this.#lease = "lease" in answer ? answer.lease : undefined;
    if (answer.state === "lost") return FIRST_RETRY_MS;
    if (answer.state === "refused") {
      this.#conclude({ kind: "refused", findings: answer.findings });
      return LAST_RETRY_MS;
    }

    for (const { level, rule, message, service, consumer } of "findings" in answer ? answer.findings : []) {
      if (level === "risky" || level === "breaking")
        log.warn({ rule, service, consumer, finding: message }, `${level} change`);
    }
    const renewal = answer.lease.ttlMs / 3;
    if (answer.state === "admitted") {
      this.#everAdmitted = true;
      this.#conclude({ kind: "admitted" });
      return renewal;
    }
    const waitingFor = [...new Set(answer.waitingFor.map(({ service }) => service))];
    this.obstacle = `waiting for the old version of ${waitingFor.join(", ")} to drain`;
    if (this.#verdict !== "waiting") log.info({ waitingFor }, "waiting for its turn");
    this.#verdict = "waiting";
    return Math.min(WAITING_POLL_MS, renewal);
  }

  #onFailure(error: Error): number {
    const { log, settings, onOutage } = this.#landlord;
    if (this.#ended.signal.aborted) return 0;
    this.reachable = false;
    if (this.#verdict === undefined && !(error instanceof RegistryError && error.transient)) {
      this.#conclude({ kind: "failed", error });
      return LAST_RETRY_MS;
    }
    if (this.#failures === 0) log.warn({ detail: error.message }, "registry unreachable");
    this.#failures += 1;
    onOutage();
    // One that was told to wait goes on waiting: what it would break may still be there.
    if (this.#verdict === undefined && !settings.requireAdmission) this.#conclude({ kind: "unregistered" });
    return Math.min(
      FIRST_RETRY_MS * 2 ** (this.#failures - 1),
      LAST_RETRY_MS,
      (this.#lease?.ttlMs ?? Infinity) / 3,
    );
  }

  #conclude(verdict: Verdict): void {
    if (verdict.kind === this.#verdict || this.#ended.signal.aborted) return;
    this.#verdict = verdict.kind;
    if (verdict.kind === "refused" && this.#everAdmitted) {
      // Its lease ran out while it was serving. Stopping now would turn the registry's outage into the service's.
      this.#landlord.log.error({ findings: verdict.findings }, "no longer admitted");
    } else this.#landlord.onVerdict(this, verdict);
  }

  /** Stops renewing, and gives the lease up if the registry can be told. */
  async end(): Promise<void> {
    const { registry, settings } = this.#landlord;
    const lease = this.#lease;
    this.#lease = undefined;
    this.#ended.abort();
    if (lease === undefined) return;
    await registry.leave(lease, { signal: AbortSignal.timeout(settings.registryTimeout) }).catch(() => {});
  }
}
