// Times `keyshift diff`, from the start of the process to its end, on the corpus's largest documents
// and on synthetic ones. It fails if one of the latter takes too long or gets the wrong verdict.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packagePath } from "../../src/contract/package-path.js";
import { corpusPath, versionSteps } from "../corpus.js";
import { median } from "../statistics.js";

import { chainedTypes, changedUnions, linkedTypes } from "./synthetic.js";

const ROUNDS = 5;
const LIMIT_SECONDS = 10;
const REPORT_PEAK =
  'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

function measure(old: string, next: string, verdict = ""): string {
  const runs = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    const args = [
      "--import",
      REPORT_PEAK,
      packagePath("dist/src/cli/main.js"),
      "diff",
      old,
      next,
      "--format",
      "json",
    ];
    const { stdout, stderr } = spawnSync(process.execPath, args, {
      encoding: "utf8",
      maxBuffer: 2 ** 28,
      timeout: 6 * LIMIT_SECONDS * 1000,
    });
    const seconds = (performance.now() - start) / 1000;
    if (!stdout.includes(`"verdict": "${verdict}`))
      throw new Error(`diff failed: ${stdout.slice(0, 40)} ${stderr}`);
    return { seconds, megabytes: (Number(stderr) * 1024) / 1e6 };
  });
  const time = median(runs.map(({ seconds }) => seconds));
  if (time > LIMIT_SECONDS) process.exitCode = 1;
  const sizes = [old, next].map((file) => Math.round(statSync(file).size / 1000)).join(" and ");
  return `${sizes} KB | ${time.toFixed(2)} s | ${Math.round(Math.max(...runs.map(({ megabytes }) => megabytes)))} MB`;
}

const smaller = ({ old, next }: { old: string; next: string }): number =>
  Math.min(statSync(old).size, statSync(next).size);
const [largest] = versionSteps().sort((a, b) => smaller(b) - smaller(a));
if (largest === undefined) throw new Error("The corpus has no histories.");
console.log("| Documents | Size | Time | Peak memory |\n|---|---|---|---|");
console.log(`| ${largest.api}, the largest pair of the histories | ${measure(largest.old, largest.next)} |`);
console.log(
  `| Stripe, 2022 and 2023 | ${measure(corpusPath("stripe/2022-03-25/spec3.json"), corpusPath("stripe/2023-08-09/spec3.yaml"))} |`,
);

const folder = mkdtempSync(join(tmpdir(), "keyshift-bench-"));
try {
  for (const { title, old, next, verdict } of [
    linkedTypes(10_000),
    chainedTypes(10_000),
    ...changedUnions(1999),
  ]) {
    const files = [join(folder, "old.json"), join(folder, "new.json")] as const;
    writeFileSync(files[0], JSON.stringify(old));
    writeFileSync(files[1], JSON.stringify(next));
    console.log(`| ${title} | ${measure(...files, verdict)} |`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
