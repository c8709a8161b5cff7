import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { type GateFinding, RegistryClient } from "../../registry-client/index.js";
import { InputError } from "../../src/contract/problems.js";
import { createAdminServer, type Subject } from "../admin.js";
import type { Edition } from "../contracts/edition.js";
import { readInThread } from "../contracts/thread.js";
import { bind } from "../http/bind.js";
import { isLoopback } from "../http/network.js";
import { createLogger, type Logger } from "../log.js";
import { type Sample, sample } from "../metrics/catalogue.js";
import { processSamples } from "../metrics/meter.js";
import type { Plane } from "../plane.js";
import { formatAddress, type Settings } from "../settings.js";
import { checkFit } from "./fit.js";
import { Tenancy, type Verdict } from "./tenancy.js";

/** Why a sidecar ended. */
export type Ending = { kind: "stopped" } | Extract<Verdict, { kind: "refused" | "failed" }>;

/** A reading of the signature, and its standing with the registry. */
interface Candidate {
  edition: Edition;
  tenancy: Tenancy;
}

function summaryOf(findings: GateFinding[]): GateFinding[] {
  const refusing = findings.filter(({ consequence }) => consequence === "refuses");
  return refusing.length > 0 ? refusing : findings;
}

/** The life of a sidecar: it binds, is admitted, serves, reloads and drains. */
export class Sidecar implements Subject {
  readonly #settings: Settings;
  readonly #log: Logger;
  readonly #registry: RegistryClient;
  readonly #ending: Promise<Ending>;
  readonly #reloads = { applied: 0, unchanged: 0, failed: 0 };
  #end!: (ending: Ending) => void;
  #ended = false;
  #plane: Plane | undefined;
  #serving: Candidate | undefined;
  #next: Candidate | undefined;
  #address: string | undefined;
  /** Reloads and verdicts take their turns here. */
  #steps: Promise<void> = Promise.resolve();

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#log = createLogger(settings.logLevel);
    this.#registry = new RegistryClient(settings.registry);
    this.#ending = new Promise((resolve) => {
      this.#end = (ending): void => {
        this.#ended = true;
        resolve(ending);
      };
    });
  }

  /** Resolves once everything has drained. `reading` is the signature. */
  async run(reading: Promise<Edition>): Promise<Ending> {
    this.#step(() => this.#start(reading));
    const ending = await this.#ending;
    const { drainDelay, drainTimeout } = this.#settings;
    if (ending.kind === "refused") this.#log.error({ findings: summaryOf(ending.findings) }, "refused");
    if (this.#serving !== undefined) {
      this.#log.info("draining");
      const delay = ending.kind === "stopped" ? Math.min(drainDelay, drainTimeout) : 0;
      await sleep(delay);
      await this.#plane?.drain(drainTimeout - delay);
    }
    // Only now, as the gate must go on protecting the app's last calls.
    await Promise.all([this.#serving?.tenancy.end(), this.#next?.tenancy.end()]);
    if (ending.kind === "stopped") this.#log.info("stopped");
    return ending;
  }

  stop(): void {
    this.#end({ kind: "stopped" });
  }

  #step(step: () => Promise<void>): void {
    this.#steps = this.#steps
      .then(() => (this.#ended ? undefined : step()))
      .catch((error: Error) => this.#end({ kind: "failed", error }));
  }

  async #createPlane(): Promise<Plane> {
    if (this.#settings.workers === 1)
      return new (await import("../plane.js")).LocalPlane(this.#settings, this.#log);
    const onDeath = (): void => this.#end({ kind: "failed", error: new Error("A worker process has died.") });
    return new (await import("./workers.js")).WorkerPlane(this.#settings, onDeath);
  }

  /** Binds before it joins, so that a sidecar that cannot start is never recorded as deployed. */
  async #start(reading: Promise<Edition>): Promise<void> {
    const settings = this.#settings;
    const [edition, plane] = await Promise.all([reading, this.#createPlane()]);
    checkFit(edition, settings, this.#log);
    const bound = await plane.listen(await bind(createAdminServer(this, this.#log), settings.admin, "admin"));
    this.#plane = plane;
    const { outbound, inbound, admin } = bound;
    // Whatever the level: with port 0, this line is the only way to learn the addresses.
    this.#log.child({}, { level: "info" }).info(
      {
        outbound: formatAddress(outbound),
        inbound: inbound && formatAddress(inbound),
        admin: formatAddress(admin),
      },
      "listening",
    );
    if (!isLoopback(outbound.host))
      this.#log.warn("outbound is open to other hosts, which can use it as a proxy");
    this.#address = settings.advertise?.replace(/:0(?=\/|$)/, `:${inbound?.port}`);
    this.#propose(edition);
  }

  #propose(edition: Edition): void {
    const settings = this.#settings;
    const { signature, document } = edition;
    const instance = `${hostname().slice(0, 128)}-${settings.id}`;
    const tenancy = new Tenancy(
      {
        registry: this.#registry,
        settings,
        log: this.#log,
        onVerdict: (of, verdict) => this.#step(() => this.#onVerdict(of, verdict)),
        onOutage: () => void this.#plane?.noteOutage().catch(() => {}),
      },
      { signature, document, instance, address: this.#address, strict: settings.strict },
    );
    this.#next = { edition, tenancy };
  }

  async #onVerdict(tenancy: Tenancy, verdict: Verdict): Promise<void> {
    const previous = this.#serving;
    const candidate = [this.#next, previous].find((each) => each?.tenancy === tenancy);
    if (candidate === undefined) return;
    const { version, contracts } = candidate.edition;
    if (verdict.kind === "refused" || verdict.kind === "failed") {
      if (previous === undefined || candidate === previous) return this.#end(verdict);
      await this.#withdraw();
      const cause =
        verdict.kind === "refused"
          ? { findings: summaryOf(verdict.findings) }
          : { detail: verdict.error.message };
      return this.#reloadFailed(cause);
    }
    if (verdict.kind === "admitted") this.#log.info({ version }, "admitted");
    if (candidate === previous) return;

    await this.#plane?.serve(contracts);
    this.#serving = candidate;
    this.#next = undefined;
    await previous?.tenancy.end();
    if (previous !== undefined) this.#reloads.applied += 1;
    const details = { service: contracts.service, version, label: contracts.provides?.label };
    this.#log.info(details, previous === undefined ? "ready" : "reloaded");
  }

  async #withdraw(): Promise<void> {
    const next = this.#next;
    if (this.#serving !== undefined) this.#next = undefined;
    await next?.tenancy.end();
  }

  #reloadFailed(cause: object): void {
    this.#reloads.failed += 1;
    this.#log.error(cause, "reload failed; the old signature stays in force");
  }

  /** Reads the signature again. The new one comes into force once it is admitted. */
  reload(): void {
    this.#step(async () => {
      const current = (this.#serving ?? this.#next) as Candidate;
      let edition: Edition;
      try {
        edition = await readInThread(this.#settings.signature);
        checkFit(edition, this.#settings, this.#log, current.edition.contracts.service);
      } catch (error) {
        return this.#reloadFailed(
          error instanceof InputError ? { problems: error.problems } : { detail: String(error) },
        );
      }
      if (edition.version !== this.#next?.edition.version) {
        await this.#withdraw();
        if (edition.version !== this.#serving?.edition.version)
          return this.#ended ? undefined : this.#propose(edition);
      }
      this.#reloads.unchanged += 1;
      this.#log.info("signature unchanged");
    });
  }

  unreadiness(): string | undefined {
    if (this.#ended) return "stopping";
    return this.#serving === undefined ? (this.#next?.tenancy.obstacle ?? "starting") : undefined;
  }

  async samples(): Promise<Sample[]> {
    const tenancy = (this.#serving ?? this.#next)?.tenancy;
    return [
      ...((await this.#plane?.samples()) ?? []),
      ...processSamples(),
      sample("keyshift_ready", {}, Number(this.unreadiness() === undefined)),
      sample("keyshift_admitted", {}, Number(tenancy?.admitted === true)),
      sample("keyshift_registry_reachable", {}, Number(tenancy?.reachable === true)),
      ...Object.entries(this.#reloads).map(([outcome, count]) =>
        sample("keyshift_reloads_total", { outcome }, count),
      ),
    ];
  }

  async plans(): Promise<string> {
    return (await this.#plane?.plans()) ?? "";
  }
}
