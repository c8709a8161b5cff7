import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { survivesKills } from "../registry/crashes.js";
import { deploy } from "../registry/helpers.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { A, service } from "../support/signatures.js";

test("after each of 50 kills, every acknowledged set is there and none is half applied", async () => {
  await survivesKills(await startRegistry(), 50);
});

test("a full disk gives a clear error, loses nothing, and is over when there is room", async () => {
  const disk = scratch();
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]);
  onTestFinished(() => void execFileSync("umount", ["--lazy", disk]));
  const registry = await startRegistry({ database: join(disk, "registry.db") });
  const names = async () => (await registry.clientOf("default").status()).map((status) => status.service);
  await deploy(registry.client, service("shop", A));
  expect(() => writeFileSync(join(disk, "ballast"), Buffer.alloc(2 << 20))).toThrow("ENOSPC");

  const set = [
    { ...service("large", A), document: randomBytes(50_000).toString("hex") },
    service("small", A),
  ];
  await expect(registry.client.deploy(set)).rejects.toMatchObject({ code: "storage-full", status: 507 });
  const run = await keyshift(["deploy", example("catalog.v1.signature.yaml"), "--registry", registry.url]);
  expect(run).toMatchObject({ code: 2, stderr: expect.stringMatching(/out of space.*\n +fix: Free space/) });
  expect(await names()).toEqual(["shop"]);

  rmSync(join(disk, "ballast"));
  await deploy(registry.client, ...set);
  await registry.restart();
  expect(await names()).toEqual(["large", "shop", "small"]);
});
