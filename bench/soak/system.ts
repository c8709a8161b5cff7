import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { get } from "node:http";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { packagePath } from "../../src/contract/package-path.js";

type LogLine = Record<string, string>;

/** Makes SIGUSR2 collect the garbage, so that a reading shows what is really kept. */
const COLLECTOR = [
  "--expose-gc",
  "--import",
  `data:text/javascript,process.on("SIGUSR2", () => { gc(); console.log('{"msg":"collected"}'); })`,
];

/** A running `keyshift` command. */
export class SoakProcess {
  readonly child: ChildProcessWithoutNullStreams;
  readonly #lines = new EventEmitter();
  readonly #exited: Promise<never>;

  constructor(args: string[]) {
    this.child = spawn(process.execPath, [...COLLECTOR, packagePath("dist/src/cli/main.js"), ...args]);
    this.child.stderr.pipe(process.stderr);
    createInterface({ input: this.child.stdout }).on("line", (json) => {
      const line = JSON.parse(json) as LogLine;
      if (line.level === "error") this.#lines.emit("error", new Error(`${args[0]} logged ${json}`));
      this.#lines.emit(`log ${line.msg}`, line);
    });
    this.#exited = once(this.child, "exit").then(([code]) =>
      Promise.reject(new Error(`${args[0]} exited with ${code}.`)),
    );
    this.#exited.catch(() => {});
    process.on("exit", () => this.child.kill("SIGKILL"));
  }

  /** The next log line with this message. */
  async logs(message: string): Promise<LogLine> {
    const [line] = await Promise.race([once(this.#lines, `log ${message}`), this.#exited]);
    return line as LogLine;
  }

  async signal(signal: NodeJS.Signals, answer: string): Promise<void> {
    this.child.kill(signal);
    await this.logs(answer);
  }

  /** The most resident memory that it has ever had, in bytes. */
  peakResident(): number {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.child.pid}/status`, "utf8"))?.[1]);
  }

  /**
   * As the kernel counts them, so that a socket which the sidecar has lost track of shows too.
   * Connections to the registry are left out, as they come and go with the lease.
   */
  sockets(registryPort: number): number {
    const folder = `/proc/${this.child.pid}`;
    const rows = readFileSync(`${folder}/net/tcp`, "utf8")
      .split("\n")
      .map((row) => row.trim().split(/\s+/));
    const toRegistry = rows.filter(
      ([, , remote = ""]) => Number.parseInt(remote.slice(-4), 16) === registryPort,
    );
    const ignored = new Set(toRegistry.map((row) => `socket:[${row[9]}]`));
    return readdirSync(`${folder}/fd`).filter((fd) => {
      try {
        const target = readlinkSync(`${folder}/fd/${fd}`);
        return target.startsWith("socket:") && !ignored.has(target);
      } catch {
        return false;
      }
    }).length;
  }
}

export interface Sidecar {
  name: string;
  program: SoakProcess;
  addresses: LogLine;
}

export async function startSidecar(name: string, args: string[]): Promise<Sidecar> {
  const listeners = ["--outbound", "--inbound", "--admin"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  const program = new SoakProcess(["sidecar", ...listeners, ...args]);
  const [addresses] = await Promise.all([program.logs("listening"), program.logs("ready")]);
  return { name, program, addresses };
}

/** Returns a look-up of the sum of a metric's series. */
export async function scrape({ addresses }: Sidecar): Promise<(name: string) => number> {
  // A connection that was kept alive would count as a leak.
  const [response] = await once(get(`http://${addresses.admin}/metrics`, { agent: false }), "response");
  const lines = (await text(response)).split("\n");
  return (name) =>
    lines
      .filter((line) => line.startsWith(`${name} `) || line.startsWith(`${name}{`))
      .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0);
}
