import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { readdirSync, readlinkSync } from "node:fs";
import { createInterface } from "node:readline";
import { packagePath } from "../../src/contract/package-path.js";

type LogLine = Record<string, string>;

/** Makes SIGUSR2 collect the garbage, so that a reading shows what is really kept. */
const COLLECTOR = [
  "--expose-gc",
  "--import",
  `data:text/javascript,process.on("SIGUSR2", () => { gc(); console.log('{"msg":"collected"}'); })`,
];

/** A running `keyshift` command. */
export class Program {
  readonly child: ChildProcessWithoutNullStreams;
  readonly #lines = new EventEmitter();
  readonly #exited: Promise<never>;

  constructor(args: string[]) {
    this.child = spawn(process.execPath, [...COLLECTOR, packagePath("dist/src/cli/main.js"), ...args]);
    this.child.stderr.pipe(process.stderr);
    createInterface({ input: this.child.stdout }).on("line", (text) => {
      const line = JSON.parse(text) as LogLine;
      if (line.level === "error") this.#lines.emit("error", new Error(`${args[0]} logged ${text}`));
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

  /** As the kernel counts them, so that a socket which the sidecar has lost track of shows too. */
  get sockets(): number {
    const folder = `/proc/${this.child.pid}/fd`;
    return readdirSync(folder).filter((fd) => {
      try {
        return readlinkSync(`${folder}/${fd}`).startsWith("socket:");
      } catch {
        return false;
      }
    }).length;
  }
}

export interface Sidecar {
  name: string;
  program: Program;
  addresses: LogLine;
}

export async function startSidecar(name: string, args: string[]): Promise<Sidecar> {
  const listeners = ["--outbound", "--inbound", "--admin"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  const program = new Program(["sidecar", ...listeners, ...args]);
  const [addresses] = await Promise.all([program.logs("listening"), program.logs("ready")]);
  return { name, program, addresses };
}

/** Returns a look-up of the sum of a metric's series. */
export async function scrape({ addresses }: Sidecar): Promise<(name: string) => number> {
  const lines = (await (await fetch(`http://${addresses.admin}/metrics`)).text()).split("\n");
  return (name) =>
    lines
      .filter((line) => line.startsWith(`${name} `) || line.startsWith(`${name}{`))
      .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0);
}
