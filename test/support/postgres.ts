import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";

const DEBIAN_ROOT = "/usr/lib/postgresql";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A throwaway cluster of Debian's PostgreSQL, on loopback. The caller must `dispose` of it. */
export async function startPostgres() {
  const release = Math.max(...readdirSync(DEBIAN_ROOT).map(Number));
  const folder = mkdtempSync(join(tmpdir(), "keyshift-postgres-"));
  // PostgreSQL refuses to run as root.
  const id = (flag: string) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  const user = process.getuid?.() === 0 ? { uid: id("-u"), gid: id("-g") } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const run = (program: string, ...args: string[]) => {
    execFileSync(`${DEBIAN_ROOT}/${release}/bin/${program}`, ["-D", "data", ...args], {
      cwd: folder,
      stdio: "pipe",
      ...user,
    });
  };
  const port = await freePort();
  const urlOf = (name: string) => `postgres://keyshift@127.0.0.1:${port}/${name}`;
  const settings = `-c listen_addresses=127.0.0.1 -p ${port} -k ${folder}`;
  let databases = 0;
  let running = false;
  const cluster = {
    start() {
      run("pg_ctl", "-o", settings, "-l", "log", "-w", "start");
      running = true;
    },
    /** As abrupt as a crash. */
    stop() {
      if (running) run("pg_ctl", "-m", "immediate", "-w", "stop");
      running = false;
    },
    async createDatabase() {
      const name = `registry_${++databases}`;
      const client = new pg.Client(urlOf("postgres"));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    dispose() {
      cluster.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  run("initdb", "-U", "keyshift", "-A", "trust", "-E", "UTF8", "--no-sync");
  cluster.start();
  return cluster;
}
