import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { RegistryClient } from "../../registry-client/index.js";
import { BIN } from "./cli.js";
import { spawnServer } from "./server-process.js";

export interface RegistrySetup {
  /** More flags, such as `["--lease", "2"]`. */
  args?: string[];
  /** Without one it gets a SQLite file that goes with the test. */
  database?: string;
  /** The command of another build, such as a release's. */
  bin?: string;
  port?: number;
  env?: Record<string, string>;
  /** It outlives the test, as in `beforeAll`. The caller must `dispose` of it. */
  shared?: boolean;
}

async function launch(database: string, port: number, { bin = BIN, args = [], env }: RegistrySetup) {
  const server = spawnServer(
    [bin, "registry", "--listen", `127.0.0.1:${port}`, "--database", database, ...args],
    env,
  );
  return { ...server, url: (await server.logged("listening")).url };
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
