// What was stored with each release opens whole, and its commands and registry work with the current ones.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { type Build, buildRelease, CURRENT, RELEASES } from "../support/released.js";
import { billing, breakingBilling, portal } from "./invoices.js";

const fileOf = (signature: object | string) => join(scratch({ "keyshift.yaml": signature }), "keyshift.yaml");

/** Runs a build's commands against a registry, and returns their exit codes and JSON answers. */
function commandsOf({ bin }: Build, registry: string) {
  return async (...args: string[]) => {
    const { code, stdout, stderr } = await keyshift([...args, "--registry", registry, "--format", "json"], {
      bin,
    });
    expect(stderr).toBe("");
    return { code, ...JSON.parse(stdout) };
  };
}

describe.each(RELEASES)("the release %s", (commit) => {
  let released: Build;
  beforeAll(async () => {
    released = await buildRelease(commit);
  });

  test("leaves a database that opens whole, in which its signatures are the same versions", async () => {
    const old = await startRegistry({ bin: released.bin });
    const runReleased = commandsOf(released, old.url);
    await runReleased("deploy", fileOf(billing(1)), fileOf(portal));
    await runReleased("deploy", fileOf(billing(2)));
    await runReleased("deploy", fileOf(breakingBilling));
    const stored = {
      status: await runReleased("status"),
      history: await runReleased("history"),
      labels: await old.client.labels("billing"),
      document: await old.client.document("billing"),
    };
    expect(stored.history.entries.map(({ outcome }) => outcome)).toEqual(["refused", "admitted", "admitted"]);
    await old.stop();

    const { url, client } = await startRegistry({ database: old.database });
    const runCurrent = commandsOf(CURRENT, url);
    expect({
      status: await runCurrent("status"),
      history: await runCurrent("history"),
      labels: await client.labels("billing"),
      document: await client.document("billing"),
    }).toMatchObject(stored);
    // The client verifies each contract against its label.
    for (const label of stored.labels) expect(await client.contract(label)).toBeDefined();
    expect(await runCurrent("deploy", fileOf(billing(2)), fileOf(portal))).toMatchObject({
      code: 0,
      changed: false,
    });
    expect(await runCurrent("check", fileOf(breakingBilling))).toMatchObject({
      code: 1,
      mustChange: ["portal"],
    });
  });

  test("gave its examples, and its bundles of them, the versions that they have now", async () => {
    const names = ["catalog.v2", "marketing.v2", "backoffice.v1", "pricing.restore"];
    const files = names.map((name) => join(released.root, `examples/contracts/${name}.signature.yaml`));
    const old = await startRegistry({ bin: released.bin });
    const { versions } = await commandsOf(released, old.url)("check", ...files);
    expect(versions).toHaveLength(names.length);

    const bundles: string[] = [];
    for (const file of files)
      bundles.push(fileOf((await keyshift(["bundle", file], { bin: released.bin })).stdout));
    const run = commandsOf(CURRENT, (await startRegistry()).url);
    for (const set of [files, bundles])
      expect(await run("check", ...set)).toMatchObject({ code: 0, versions });
  });

  test.each([
    { commands: "released", registry: "current" },
    { commands: "current", registry: "released" },
  ])("$commands commands work with the $registry registry", async ({ commands, registry }) => {
    const builds = { released, current: CURRENT };
    const run = commandsOf(builds[commands], (await startRegistry({ bin: builds[registry].bin })).url);
    expect(await run("deploy", fileOf(billing(2)), fileOf(portal))).toMatchObject({
      code: 0,
      verdict: "adapted",
    });
    expect(await run("check", fileOf(breakingBilling))).toMatchObject({ code: 1, mustChange: ["portal"] });
    expect(await run("who-uses", "billing", "Invoice.total")).toMatchObject({
      consumers: [{ service: "portal" }],
    });
    expect(await run("undeploy", "portal")).toMatchObject({ code: 0, changed: true });
  });
});
