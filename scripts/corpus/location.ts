import { existsSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/contract/package-path.js";

/** Where the corpus is fetched to, and where suites and benchmarks look for it. */
export function corpusFolder(): string {
  return process.env.KEYSHIFT_CORPUS || packagePath(".cache/corpus");
}

/** A fetch writes the index last, so a folder that has it is complete. */
export function hasCorpus(): boolean {
  return existsSync(join(corpusFolder(), "histories/INDEX.json"));
}
