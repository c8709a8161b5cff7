// What tsc does not do: mark the bin executable and compile the converter's kernel.
import { spawnSync } from "node:child_process";
import { chmodSync, readdirSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { packagePath } from "../src/contract/package-path.js";

const KERNEL = "src/convert/kernel";
const OUTPUT = "dist/kernel.wasm";

function modified(path: string): number {
  return statSync(packagePath(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

chmodSync(packagePath("dist/src/cli/main.js"), 0o755);

if (readdirSync(packagePath(KERNEL)).some((file) => modified(`${KERNEL}/${file}`) > modified(OUTPUT))) {
  const compiler = createRequire(import.meta.url).resolve("assemblyscript/bin/asc.js");
  const flags = ["-O3", "--runtime", "stub", "--noAssert", "--use", "abort=", "--enable", "simd"];
  const { status } = spawnSync(process.execPath, [compiler, `${KERNEL}/index.ts`, "-o", OUTPUT, ...flags], {
    cwd: packagePath("."),
    // Standard output may belong to `npm pack --json` or a benchmark's report.
    stdio: ["ignore", process.stderr, process.stderr],
  });
  process.exitCode = status ?? 1;
}
