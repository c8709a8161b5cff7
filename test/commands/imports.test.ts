import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { scratch } from "../support/cli.js";

test("the import check fails on each import that points the wrong way", () => {
  const root = scratch({
    "src/contract/a.ts": 'import type { X } from "../resolve/b.js";',
    "src/resolve/b.ts": 'import "../contract/a.js";',
    "sidecar/c.ts": 'await import("../src/registry/d.js"); import "pg";',
  });
  const { status, stderr } = spawnSync(
    process.execPath,
    [packagePath("dist/scripts/check-imports.js"), root],
    { encoding: "utf8" },
  );
  expect([status, stderr.trim().split("\n")]).toEqual([
    1,
    [
      "src/contract/a.ts may not import ../resolve/b.js",
      "sidecar/c.ts may not import ../src/registry/d.js",
      "sidecar/c.ts may not import pg",
    ],
  ]);
});
