import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// Resolved by the package's own name, which works from both the sources and dist/.
const root = dirname(createRequire(import.meta.url).resolve("keyshift/package.json"));

/** The absolute path of a file shipped in this package. */
export function packagePath(relative: string): string {
  return join(root, relative);
}
