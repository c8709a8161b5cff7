import { existsSync } from "node:fs";
import { join } from "node:path";

/** A path in the corpus of other people's documents. A missing corpus fails the suite. */
export function corpusPath(...parts: string[]) {
  const root = process.env.KEYSHIFT_CORPUS;
  if (root === undefined || !existsSync(join(root, "histories"))) {
    throw new Error("Set KEYSHIFT_CORPUS to the corpus folder, which CONTRIBUTING.md describes.");
  }
  return join(root, ...parts);
}
