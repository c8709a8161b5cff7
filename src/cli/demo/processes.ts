import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { packagePath } from "../../contract/package-path.js";

/** The user's own registry, token or proxy must play no part in the demo. */
const NOT_INHERITED = /^KEYSHIFT_|_proxy$/i;
/** How much of a process's output is kept, to show why it failed. */
const OUTPUT_KEPT = 16 * 1024;

type LogEntry = Record<string, string>;
type Variables = Record<string, string>;

export interface ProcessResult {
  /** Null if it could not start, or a signal ended it. */
  code: number | null;
  output: string;
}

function parseEntry(line: string): LogEntry {
  try {
    return { ...JSON.parse(line) };
  } catch {
    return {};
  }
}

/** A child process that logs JSON lines. */
export class Child {
  readonly ended: Promise<ProcessResult>;
  readonly #name: string;
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #awaited = new Map<string | undefined, (entry: LogEntry) => void>();

  constructor(name: string, [program = "", ...args]: string[], variables: Variables) {
    const inherited = Object.entries(process.env).filter(([variable]) => !NOT_INHERITED.test(variable));
    this.#name = name;
    this.#process = spawn(program, args, {
      // Findings then name files as a user in that folder would.
      cwd: packagePath("examples/contracts"),
      env: { ...Object.fromEntries(inherited), no_proxy: "*", ...variables },
    });
    let output = "";
    for (const input of [this.#process.stdout, this.#process.stderr]) {
      createInterface({ input }).on("line", (line) => {
        output = `${output}${line}\n`.slice(-OUTPUT_KEPT);
        const entry = parseEntry(line);
        this.#awaited.get(entry.msg)?.(entry);
      });
    }
    this.ended = new Promise((resolve) => {
      this.#process.on("error", ({ message }) => resolve({ code: null, output: message }));
      this.#process.on("close", (code) => resolve({ code, output }));
    });
  }

  /** Resolves to the process's next log entry with this message. */
  logs(message: string): Promise<LogEntry> {
    return new Promise((resolve, reject) => {
      this.#awaited.set(message, resolve);
      void this.ended.then(({ output }) => reject(new Error(`${this.#name} ended early.\n${output}`)));
    });
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<ProcessResult> {
    this.#process.kill(signal);
    return this.ended;
  }
}

/** Every process of one demo. */
export class Processes {
  readonly #children: Child[] = [];
  #closed = false;

  start(name: string, command: string[], variables: Variables = {}): Child {
    if (this.#closed) throw new Error("The demo has ended.");
    const child = new Child(name, command, variables);
    this.#children.push(child);
    return child;
  }

  /** Runs a compiled script of this package. */
  node(name: string, script: string, args: string[], variables?: Variables): Child {
    const exitWithParent = pathToFileURL(packagePath("dist/src/cli/demo/exit-with-parent.js")).href;
    const command = [process.execPath, "--import", exitWithParent, packagePath(`dist/${script}.js`), ...args];
    return this.start(name, command, variables);
  }

  keyshift(name: string, ...args: string[]): Child {
    return this.node(name, "src/cli/main", args);
  }

  /** Kills every process. The demo's data is thrown away, so none needs to drain. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#children.map((child) => child.stop("SIGKILL")));
  }
}
