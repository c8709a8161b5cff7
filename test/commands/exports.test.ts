import { expect, test } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { scratch } from "../support/cli.js";
import { attempt } from "../support/shell.js";

const checkExports = (files: Record<string, string>) =>
  attempt(process.execPath, [packagePath("dist/scripts/check-exports.js"), scratch(files)]);

test("the export check names each name that two files declare, however they export it", async () => {
  const { code, stderr } = await checkExports({
    "src/a.ts": "export class Call {} export const { size } = {}, other = 1; export function send() {}",
    "sidecar/b.ts": "export type Call = 1; const size = 2; export { size };",
    "bench/c.ts": 'export { other as send } from "../src/a.js";',
  });
  expect(code).toBe(1);
  expect(stderr.trim().split("\n").sort()).toEqual([
    "Call is exported by sidecar/b.ts and src/a.ts",
    "send is exported by bench/c.ts and src/a.ts",
    "size is exported by sidecar/b.ts and src/a.ts",
  ]);
});

test("it allows re-exports, overloads, default exports and names that are not exported", async () => {
  const result = await checkExports({
    "src/a.ts": "export function send(): void; export function send() {} export default 1;",
    "src/b.ts": 'export { send } from "./a.js"; export default 2;',
    "src/c.ts": 'import { send } from "./a.js"; export { send };',
    "src/d.ts": "function send() {}",
  });
  expect(result).toMatchObject({ code: 0, stderr: "" });
});

test("it fails if it finds nothing to check", async () => {
  expect(await checkExports({})).toMatchObject({ code: 1 });
});
