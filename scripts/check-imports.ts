// Fails if an import points against the layers. Takes the root of the tree to check.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import ts from "typescript";

const PURE = ["src/util", "src/contract", "src/plan", "src/resolve"];

/** What each layer may import besides itself. */
const ALLOWED: Record<string, string[]> = {
  "src/util": [],
  "src/contract": ["src/util"],
  "src/plan": ["src/util", "src/contract"],
  "src/resolve": ["src/util", "src/contract", "src/plan"],
  "src/convert": ["src/util", "src/contract", "src/plan"],
  "src/gate": PURE,
  "registry-client": [...PURE, "src/gate"],
  "src/registry": [...PURE, "src/gate", "registry-client"],
  sidecar: [...PURE, "src/convert", "registry-client"],
  "src/testcontainers": ["src/util", "src/contract", "registry-client"],
  "src/cli": [...PURE, "src/convert", "src/gate", "src/registry", "registry-client", "sidecar"],
  examples: [],
};

/** The registry's server and database libraries, which a sidecar must never load. */
const REGISTRY_ONLY = new Set(["fastify", "libsql", "pg"]);

function isAllowed(layer: string, file: string, specifier: string): boolean {
  if (!specifier.startsWith(".")) {
    const name = specifier.split("/")[0] ?? "";
    return name !== "keyshift" && (layer === "src/registry" || !REGISTRY_ONLY.has(name));
  }
  const target = posix.join(posix.dirname(file), specifier);
  return [layer, ...(ALLOWED[layer] ?? [])].some((allowed) => target.startsWith(`${allowed}/`));
}

const root = process.argv[2] ?? ".";
let checked = 0;
for (const layer of Object.keys(ALLOWED).filter((name) => existsSync(join(root, name)))) {
  for (const entry of readdirSync(join(root, layer), { recursive: true, encoding: "utf8" })) {
    if (!entry.endsWith(".ts")) continue;
    checked += 1;
    const file = posix.join(layer, entry.replaceAll("\\", "/"));
    for (const { fileName } of ts.preProcessFile(readFileSync(join(root, file), "utf8")).importedFiles) {
      if (isAllowed(layer, file, fileName)) continue;
      console.error(`${file} may not import ${fileName}`);
      process.exitCode = 1;
    }
  }
}
if (checked === 0) process.exitCode = 1;
console.log(`Checked the imports of ${checked} files.`);
