import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { survivesKills } from "../registry/crashes.js";
import { deploy, expectLive, start } from "../registry/helpers.js";
import { describeRegistry } from "../registry/suite.js";
import { describeStorage } from "../registry/suite-storage.js";
import { keyshift } from "../support/cli.js";
import { startPostgres } from "../support/postgres.js";
import { startRegistry } from "../support/registry.js";
import { A, AB, service } from "../support/signatures.js";

const POLL_LIMIT = { timeout: 30_000 };
const [v1, v2] = [service("shop", A), service("shop", AB)];

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.dispose());

describeRegistry(() => postgres.createDatabase(), 2);
describeStorage(() => postgres.createDatabase());

test("a replica that is killed leaves no set half applied, and no lock held", async () => {
  await survivesKills(await startRegistry({ database: await postgres.createDatabase() }), 10);
});

test("a replica whose clock is a day ahead expires nobody", async () => {
  const database = await postgres.createDatabase();
  const skew = "--import=data:text/javascript,{const%20now=Date.now;Date.now=()=>now()+864e5}";
  const steady = await startRegistry({ database, args: ["--lease", "600"] });
  const ahead = await startRegistry({ database, args: ["--lease", "2"], env: { NODE_OPTIONS: skew } });
  await start(steady.client, v1, "long");
  await start(ahead.client, v1, "short");
  const instances = async () => (await steady.client.status())[0].versions[0].instances.map(({ id }) => id);
  await expect.poll(instances, POLL_LIMIT).toEqual(["long"]);
});

test("a lost database gives a clear error, and its return expires nobody", async () => {
  const registry = await startRegistry({ database: await postgres.createDatabase(), args: ["--lease", "6"] });
  const { client, url } = registry;
  await deploy(client, v1);
  const lease = await start(client, v1);
  await deploy(client, v2);
  postgres.stop();
  try {
    await expect(client.deploy([v1])).rejects.toMatchObject({ code: "storage-unavailable", transient: true });
    expect((await fetch(`${url}/healthz`)).status).toBe(200);
    expect((await fetch(`${url}/readyz`)).status).toBe(503);
    expect(await (await fetch(`${url}/metrics`)).text()).toContain("keyshift_registry_database_up 0");
    const secret = registry.database.replace("keyshift@", "keyshift:hunter2@");
    const run = await keyshift(["registry", "--listen", "127.0.0.1:0", "--database", secret]);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining("ECONNREFUSED") });
    expect(run.stderr).not.toContain("hunter2");
    await sleep(lease.ttlMs);
  } finally {
    postgres.start();
  }
  await expect
    .poll(() => registry.logs().map(({ msg }) => msg), POLL_LIMIT)
    .toContain("the database is back");
  expect(await client.renew(lease)).toMatchObject({ state: "admitted" });
  await expectLive(
    client,
    { candidate: v2, state: "current", instances: 0 },
    { candidate: v1, state: "draining", instances: 1 },
  );
});
