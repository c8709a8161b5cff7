// Times `keyshift diff`, from the start of the process to its end, on the corpus's largest documents.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { packagePath } from "../../src/contract/package-path.js";
import { corpusPath, versionSteps } from "../corpus.js";
import { median } from "../statistics.js";

const ROUNDS = 5;
const REPORT_PEAK =
  'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

function measure(old: string, next: string): string {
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
    const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", maxBuffer: 2 ** 28 });
    const seconds = (performance.now() - start) / 1000;
    if (!stdout.includes('"verdict"')) throw new Error(`diff failed: ${stderr}`);
    return { seconds, megabytes: (Number(stderr) * 1024) / 1e6 };
  });
  const sizes = [old, next].map((file) => Math.round(statSync(file).size / 1000)).join(" and ");
  return `${sizes} KB | ${median(runs.map(({ seconds }) => seconds)).toFixed(2)} s | ${Math.round(Math.max(...runs.map(({ megabytes }) => megabytes)))} MB`;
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
