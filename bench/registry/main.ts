// Times the check of one change against registries of 1,000 and 10,000 services. See docs/registry.md.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { RegistryClient } from "../../registry-client/index.js";
import { packagePath } from "../../src/contract/package-path.js";
import { fill } from "./fill.js";
import { MAX_DISTANCE, OPERATIONS, PRODUCERS, serviceOf } from "./synthetic-services.js";

const WARM_UP = 20;
const CHECKS = 200;
const TARGET_MS = 100;
const TARGET_RATIO = 2;

const { values } = parseArgs({
  options: { json: { type: "boolean" }, sizes: { type: "string", default: "1000,10000" } },
});
const sizes = values.sizes.split(",").map(Number);
if (!sizes.every((size) => Number.isInteger(size) && size > 2 * MAX_DISTANCE)) {
  throw new Error(`Give --sizes whole numbers above ${2 * MAX_DISTANCE}.`);
}
const folder = mkdtempSync(join(tmpdir(), "keyshift-bench-"));
const children = new Set<ChildProcess>();

function databaseOf(size: number): string {
  return join(folder, `${size}.db`);
}

async function start(size: number): Promise<RegistryClient> {
  const args = [
    packagePath("dist/src/cli/main.js"),
    "registry",
    "--listen",
    "127.0.0.1:0",
    "--database",
    databaseOf(size),
  ];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  children.add(child);
  const url = await new Promise<string>((resolve, reject) => {
    child.on("exit", () => reject(new Error("The registry did not start.")));
    createInterface({ input: child.stdout }).on("line", (line) => {
      const entry = JSON.parse(line) as { msg: string; url: string };
      if (entry.msg === "listening") resolve(entry.url);
    });
  });
  return new RegistryClient({ url });
}

async function stopAll(): Promise<void> {
  for (const child of children) if (child.kill()) await once(child, "exit");
}

async function timeCheck(client: RegistryClient, size: number, round: number): Promise<number> {
  // A prime stride spreads the checks over all the services.
  const candidate = serviceOf(MAX_DISTANCE + ((round * 7919) % (size - 2 * MAX_DISTANCE)), round);
  const started = performance.now();
  const { admitted, findings } = await client.check([candidate]);
  const elapsed = performance.now() - started;
  const adapted = new Set(
    findings.filter(({ level }) => level === "adapted").map(({ consumer }) => consumer),
  );
  if (!admitted || adapted.size !== PRODUCERS)
    throw new Error("The check missed a consumer of the renamed field.");
  return elapsed;
}

function percentile(times: number[], share: number): number {
  return Number(times.toSorted((a, b) => a - b)[Math.floor(times.length * share)]?.toFixed(1));
}

try {
  for (const size of sizes) await fill(databaseOf(size), size);
  const runs = await Promise.all(
    sizes.map(async (size) => ({ size, client: await start(size), times: [] as number[] })),
  );
  for (let round = 0; round < WARM_UP + CHECKS; round += 1) {
    for (const { size, client, times } of runs) {
      const elapsed = await timeCheck(client, size, round);
      if (round >= WARM_UP) times.push(elapsed);
    }
  }
  const results = runs.map(({ size, times }) => ({
    services: size,
    medianMs: percentile(times, 0.5),
    p95Ms: percentile(times, 0.95),
    databaseMb: Math.round(statSync(databaseOf(size)).size / 1e6),
  }));
  const [smallest = 0, largest = 0] = [results[0]?.medianMs, results.at(-1)?.medianMs];
  const ratio = Number((largest / smallest).toFixed(2));
  const met = smallest < TARGET_MS && ratio <= TARGET_RATIO;
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`;
  if (values.json) console.log(JSON.stringify({ machine, results, ratio, met }, null, 2));
  else {
    console.log(
      `${CHECKS} checks of one rename; ${OPERATIONS} operations and ${PRODUCERS} producers a service; ${machine}`,
    );
    console.table(results);
    console.log(
      `Largest over smallest: ${ratio}. Under ${TARGET_MS} ms and at most ${TARGET_RATIO}: ${met ? "met" : "missed"}.`,
    );
  }
  process.exitCode = met ? 0 : 1;
} finally {
  await stopAll();
  rmSync(folder, { recursive: true, force: true });
}
