// The registry's SQLite file, through restarts, migrations and backups.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";
import { expect, test } from "vitest";
import { deploy, expectLive } from "../registry/helpers.js";
import { describeStorage } from "../registry/suite-storage.js";
import { keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { A, AB, service } from "../support/signatures.js";

describeStorage(async () => join(scratch(), "made-on-demand", "registry.db"));

test("a file from a newer release, or one that is no database, is refused with not a byte changed", async () => {
  const home = scratch({ "notes.db": "These are somebody's notes, and long enough to have a header." });
  const newer = new Libsql(join(home, "newer.db"));
  newer.exec("CREATE TABLE keyshift_meta (name, value); INSERT INTO keyshift_meta VALUES ('schema', 999)");
  newer.close();
  const contents = () =>
    readdirSync(home).map((name) => ({ name, hex: readFileSync(join(home, name), "hex") }));
  const before = contents();
  for (const [name, cause] of [
    ["newer.db", "newer release"],
    ["notes.db", "not a database"],
  ]) {
    const run = await keyshift(["registry", "--listen", "127.0.0.1:0", "--database", join(home, name)]);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringMatching(`${name}: .*${cause}`) });
  }
  expect(contents()).toEqual(before);
});

test("a backup taken while it runs holds everything, and a deleted file acknowledges nothing", async () => {
  const registry = await startRegistry();
  await deploy(registry.client, service("shop", A));
  const backup = join(scratch(), "backup.db");
  const reader = new Libsql(registry.database);
  reader.exec(`VACUUM INTO '${backup}'`);
  reader.close();
  rmSync(registry.database);
  await expect(registry.client.deploy([service("shop", AB)])).rejects.toMatchObject({
    code: "storage-unavailable",
    message: expect.stringContaining("removed"),
  });
  await expectLive((await startRegistry({ database: backup })).client, {
    candidate: service("shop", A),
    state: "current",
    instances: 0,
  });
});
