// What tsc does not do: mark the bin executable, and compile the signature's schema and the converter's kernel.
import { spawnSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { packagePath } from "../src/contract/package-path.js";

const KERNEL = "src/convert/kernel";
const OUTPUT = "dist/kernel.wasm";

function modified(path: string): number {
  return statSync(packagePath(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

chmodSync(packagePath("dist/src/cli/main.js"), 0o755);

const ajv = new Ajv({ allErrors: true, verbose: true, allowUnionTypes: true, code: { source: true } });
const validate = ajv.compile(JSON.parse(readFileSync(packagePath("schemas/signature.schema.json"), "utf8")));
writeFileSync(packagePath("dist/signature-validator.cjs"), standalone.default(ajv, validate));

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
