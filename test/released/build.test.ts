import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { scratch } from "../support/cli.js";
import { buildRelease } from "../support/released.js";
import { git } from "../support/shell.js";

/** A repository whose first commit is a release that cannot be built. */
async function history() {
  const origin = scratch({ "package.json": "not JSON" });
  await git(origin, "init");
  await git(origin, "add", ".");
  for (const message of ["The release", "A later change"])
    await git(origin, "commit", "--allow-empty", "--message", message);
  return { origin, release: await git(origin, "rev-parse", "--short", "HEAD~") };
}

test("in a shallow clone, the error says how to get the release", async () => {
  const { origin, release } = await history();
  const repository = scratch();
  await git(repository, "clone", "--depth=1", `file://${origin}`, ".");
  await expect(buildRelease(release, { repository, cache: scratch() })).rejects.toThrow(
    "git fetch --unshallow",
  );
});

test("a build that fails leaves nothing in the cache", async () => {
  const { origin, release } = await history();
  const cache = scratch();
  await expect(buildRelease(release, { repository: origin, cache })).rejects.toThrow(/^npm ci/);
  expect(readdirSync(cache)).toEqual([]);
});
