import cluster, { type Worker } from "node:cluster";
import { fileURLToPath } from "node:url";
import { InputError, type Problem } from "../../src/contract/problems.js";
import type { Contracts } from "../contracts/edition.js";
import type { Sample } from "../metrics/catalogue.js";
import type { Bound } from "../outbound/outbound.js";
import type { Plane } from "../plane.js";
import type { Address, Settings } from "../settings.js";

/** Both ends are always the same release, so these messages need no version. */
export type Order = { id: number; method: keyof Plane | "create"; argument?: unknown };
export type Report = { id: number; result?: unknown; problems?: Problem[]; failure?: string };

/** The id of the message by which a worker says that it takes orders. */
export const HELLO = 0;

class WorkerLink {
  readonly #worker: Worker = cluster.fork();
  readonly #waiting = new Map<number, (report: Report) => void>();
  readonly #started: Promise<Report>;
  #last = HELLO;

  constructor(onDeath: () => void) {
    this.#started = this.#reportOf(HELLO);
    this.#worker.on("message", (report: Report) => this.#waiting.get(report.id)?.(report));
    // A failed send is followed by the exit.
    this.#worker.on("error", () => {});
    this.#worker.on("exit", () => {
      for (const [id, settle] of this.#waiting) settle({ id, failure: "A worker has died." });
      onDeath();
    });
  }

  #reportOf(id: number): Promise<Report> {
    return new Promise<Report>((resolve) => this.#waiting.set(id, resolve)).finally(() =>
      this.#waiting.delete(id),
    );
  }

  async order<Result>(method: Order["method"], argument?: unknown): Promise<Result> {
    await this.#started;
    if (this.#worker.isDead()) throw new Error("A worker has died.");
    this.#last += 1;
    const report = this.#reportOf(this.#last);
    this.#worker.send({ id: this.#last, method, argument } satisfies Order);
    const { result, problems, failure } = await report;
    if (problems !== undefined) throw new InputError(...problems);
    if (failure !== undefined) throw new Error(failure);
    return result as Result;
  }
}

/** Worker processes that share the ports. They end when this process does. */
export class WorkerPlane implements Plane {
  readonly #settings: Settings;
  readonly #links: WorkerLink[];

  constructor(settings: Settings, onDeath: () => void) {
    cluster.setupPrimary({ exec: fileURLToPath(new URL("./worker-main.js", import.meta.url)), args: [] });
    this.#links = Array.from({ length: settings.workers }, () => new WorkerLink(onDeath));
    // The limits are the sidecar's, so each worker gets its share.
    const share = (limit: number): number => Math.ceil(limit / settings.workers);
    const maxBuffered = Math.max(share(settings.maxBuffered), settings.maxBody);
    this.#settings = { ...settings, maxCalls: share(settings.maxCalls), maxBuffered };
  }

  #all<Result>(method: Order["method"], argument?: unknown): Promise<Result[]> {
    return Promise.all(this.#links.map((link) => link.order<Result>(method, argument)));
  }

  async listen(admin: Address): Promise<Bound> {
    await this.#all("create", this.#settings);
    return (await this.#all<Bound>("listen", admin))[0] as Bound;
  }

  async serve(contracts: Contracts): Promise<void> {
    await this.#all("serve", contracts);
  }

  async noteOutage(): Promise<void> {
    await this.#all("noteOutage");
  }

  async samples(): Promise<Sample[]> {
    return (await this.#all<Sample[]>("samples")).flat();
  }

  /** Workers learn labels by themselves, so for a moment their plans may differ. */
  async plans(): Promise<string> {
    const distinct = [...new Set(await this.#all<string>("plans"))];
    return distinct.join("\n==== other workers ====\n\n");
  }

  async drain(timeout: number): Promise<void> {
    await Promise.allSettled(this.#links.map((link) => link.order("drain", timeout)));
  }
}
