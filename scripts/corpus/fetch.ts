import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { packagePath } from "../../src/contract/package-path.js";
import { InputError, type Problem } from "../../src/contract/problems.js";
import { groupBy } from "../../src/util/collections.js";
import { extractJavaVerdicts } from "./java-verdicts.js";
import { PartialClone } from "./partial-clone.js";
import type { CorpusSource } from "./sources.js";

interface FetchOptions {
  /** What goes before `/owner/name` to make a repository's URL. */
  host: string;
  folder: string;
  log(line: string): void;
}

/** The project's own files. The index comes last, because it marks the corpus as complete. */
const OWN_FILES = ["RENAMES.json", "INDEX.json"];

/** The target appears in one step, so whatever exists in the corpus is whole and a later run can skip it. */
function fetchSource(clone: PartialClone, source: CorpusSource, staging: string, target: string): void {
  const draft = join(mkdtempSync(join(staging, "draft-")), "content");
  clone.copy(source.commit, source.path, draft);
  if (source.extractVerdicts) {
    const verdicts = extractJavaVerdicts(draft);
    if (verdicts.length === 0) throw new Error("Its tests assert no verdict.");
    rmSync(draft, { recursive: true });
    writeFileSync(draft, `${JSON.stringify(verdicts, null, 1)}\n`);
  }
  mkdirSync(dirname(target), { recursive: true });
  renameSync(draft, target);
}

/** Fetches what the folder lacks. Throws an `InputError` with a problem for each repository that failed. */
export function fetchCorpus(sources: CorpusSource[], { host, folder, log }: FetchOptions): void {
  const missing = sources.filter(({ to }) => !existsSync(join(folder, to)));
  // Inside the corpus, so that a rename never crosses file systems. An interrupted run may have left one.
  const staging = resolve(folder, ".fetching");
  rmSync(staging, { recursive: true, force: true });
  const problems: Problem[] = [];
  for (const [repo, wanted] of groupBy(missing, ({ repo }) => repo)) {
    let place = repo;
    try {
      const clone = new PartialClone(`${host}/${repo}`, join(staging, "clone"));
      for (const source of wanted) {
        place = `${source.path} of ${repo} at ${source.commit}`;
        fetchSource(clone, source, staging, join(folder, source.to));
        log(`Fetched ${source.to}`);
      }
    } catch (error) {
      problems.push({
        cause: `Cannot fetch ${place}: ${(error as Error).message}`,
        fix: "Check that git reaches the repository, or give --from a mirror. Running this again resumes.",
      });
    }
    rmSync(staging, { recursive: true, force: true });
  }
  if (problems.length > 0) throw new InputError(...problems);

  mkdirSync(join(folder, "histories"), { recursive: true });
  for (const name of OWN_FILES)
    writeFileSync(join(folder, "histories", name), readFileSync(packagePath(`scripts/corpus/${name}`)));
}
