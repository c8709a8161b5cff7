import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { RegistryClient } from "../../registry-client/index.js";
import { BIN } from "./cli.js";

export interface RegistrySetup {
  /** More flags, such as `["--lease", "2"]`. */
  args?: string[];
  /** Without one it gets a SQLite file that goes with the test. */
  database?: string;
  port?: number;
  env?: Record<string, string>;
  /** It outlives the test, as in `beforeAll`. The caller must `dispose` of it. */
  shared?: boolean;
}

async function launch(database: string, port: number, { args = [], env }: RegistrySetup) {
  const argv = [BIN, "registry", "--listen", `127.0.0.1:${port}`, "--database", database, ...args];
  const child = spawn(process.execPath, argv, { env: { ...process.env, ...env } });
  const closed = once(child, "close").then(([code]) => code as number | null);
  const logs: Record<string, unknown>[] = [];
  let errors = "";
  child.stderr.on("data", (text) => {
    errors += text;
  });
  const url = await new Promise<string>((resolve, reject) => {
    createInterface({ input: child.stdout }).on("line", (line) => {
      const entry = JSON.parse(line);
      logs.push(entry);
      if (entry.msg === "listening") resolve(entry.url);
    });
    closed.then((code) => reject(new Error(`The registry exited with ${code}: ${errors}`)));
  });
  return { child, closed, logs, url };
}

/** Starts the built `keyshift registry` on a free port. It is killed when the test ends. */
export async function startRegistry(setup: RegistrySetup = {}) {
  const folder = mkdtempSync(join(tmpdir(), "keyshift-registry-"));
  const database = setup.database ?? join(folder, "registry.db");
  const remove = () => rmSync(folder, { recursive: true, force: true });
  let running = await launch(database, setup.port ?? 0, setup).catch((error) => {
    remove();
    throw error;
  });
  const { url } = running;
  const end = (signal: NodeJS.Signals) => {
    running.child.kill(signal);
    return running.closed;
  };
  const registry = {
    url,
    database,
    /** A client of the default environment. */
    client: new RegistryClient({ url }),
    clientOf: (env: string, token?: string) => new RegistryClient({ url, env, token }),
    logs: () => running.logs,
    signal: (signal: NodeJS.Signals) => running.child.kill(signal),
    /** Both resolve to the exit code. */
    stop: () => end("SIGTERM"),
    kill: () => end("SIGKILL"),
    /** Kills it if it still runs, and starts it again with the same address and database. */
    async restart() {
      await end("SIGKILL");
      running = await launch(database, Number(new URL(url).port), setup);
    },
    async dispose() {
      await end("SIGKILL");
      remove();
    },
  };
  if (!setup.shared) onTestFinished(registry.dispose);
  return registry;
}

export type TestRegistry = Awaited<ReturnType<typeof startRegistry>>;
