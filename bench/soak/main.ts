// Puts two sidecars under a long load with client aborts and label changes, and fails if either leaks.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { Pool } from "undici";
import { abortedCall, documentOf, goodCall, readList, startApp, streamThrough } from "./load.js";
import { type Sidecar, SoakProcess, scrape, startSidecar } from "./system.js";

const { values } = parseArgs({ options: { short: { type: "boolean" } } });
const { calls, changes, minutes } = values.short
  ? { calls: 80_000, changes: 16, minutes: 5 }
  : { calls: 1_000_000, changes: 200, minutes: 30 };
const CONNECTIONS = 32;
const ABORT_EVERY = 50;
const STREAM_MIB = 1024;
/** The load stops for a reading after each. The first half is warm-up, in which caches and compilers fill. */
const LEGS = 4;
/** Growth over the second half that counts as flat. Resident memory swings with the allocator. */
const ALLOWED_MB = { heap: 2, resident: 40 };
/** Dead buffers of a fast stream wait for the collector, but never a sizeable part of the stream. */
const ALLOWED_STREAM_MB = 150;
const LIST_MB = 1000;
/** For the whole process, from its start to the end of the list. */
const ALLOWED_LIST_MB = 150;

interface Reading {
  heap: number;
  resident: number;
}

const failures: string[] = [];
const folder = mkdtempSync(join(tmpdir(), "keyshift-soak-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(2));
setTimeout(() => {
  console.error(`The soak took more than ${minutes} minutes.`);
  process.exit(1);
}, minutes * 60_000);

function signatureFile(service: string, rest: object): string {
  const file = join(folder, `${service}.json`);
  writeFileSync(file, JSON.stringify({ keyshift: 1, service, ...rest }));
  return file;
}

function report(holds: boolean, line: string): void {
  console.log(`${holds ? "ok    " : "FAILED"} ${line}`);
  if (!holds) failures.push(line);
}

async function readMemory(sidecar: Sidecar): Promise<Reading> {
  const metric = await scrape(sidecar);
  return {
    heap: metric("nodejs_heap_size_used_bytes") / 1e6,
    resident: metric("process_resident_memory_bytes") / 1e6,
  };
}

function reportMemory({ name }: Sidecar, readings: Reading[]): void {
  for (const kind of ["heap", "resident"] as const) {
    const sizes = readings.map((reading) => reading[kind]);
    const flat = (sizes.at(-1) as number) - (sizes[LEGS / 2 - 1] as number) <= ALLOWED_MB[kind];
    report(
      flat,
      `${name}: ${kind} memory after each quarter: ${sizes.map((size) => size.toFixed(1)).join(", ")} MB`,
    );
  }
}

async function reportLeftovers(sidecar: Sidecar, socketsAtStart: number): Promise<void> {
  const left = async (): Promise<number[]> => {
    const extra = sidecar.program.sockets(registryPort) - socketsAtStart;
    const metric = await scrape(sidecar);
    const gauges = ["keyshift_active_calls", "keyshift_buffered_bytes", "keyshift_open_connections"].map(
      metric,
    );
    return [...gauges, extra];
  };
  // Idle connections take a few seconds to time out.
  let counts = await left();
  for (let tries = 0; tries < 60 && counts.some((count) => count > 0); tries += 1) {
    await sleep(250);
    counts = await left();
  }
  const [active, bytes, connections, sockets] = counts;
  const line = `${active} calls, ${bytes} bytes, ${connections} connections and ${sockets} extra sockets left`;
  report(
    counts.every((count) => count === 0),
    `${sidecar.name}: ${line}`,
  );
}

const app = await startApp();
const registry = new SoakProcess([
  "registry",
  "--listen",
  "127.0.0.1:0",
  "--database",
  join(folder, "registry.db"),
]);
const registryUrl = (await registry.logs("listening")).url as string;
const registryPort = Number(new URL(registryUrl).port);
// The cache is small, so that it fills and evicts.
const common = ["--registry", registryUrl, "--cache-size", "512KiB"];
const provide = (edition: number): string =>
  signatureFile("shop", { provides: documentOf("price", edition) });
const appUrl = `http://127.0.0.1:${(app.address() as AddressInfo).port}`;
const producer = await startSidecar("inbound", [
  ...common,
  "--signature",
  provide(0),
  "--app",
  appUrl,
  "--idle-timeout",
  "5s",
]);
const consumer = await startSidecar("outbound", [
  ...[...common, "--signature", signatureFile("buyer", { uses: { shop: { spec: documentOf("amount") } } })],
  ...["--producer", `shop=http://${producer.addresses.inbound}`, "--mixed-hold", "200ms"],
]);
const sidecars = [consumer, producer];
const socketsAtStart = sidecars.map(({ program }) => program.sockets(registryPort));
const origin = `http://${consumer.addresses.outbound}`;
const pool = new Pool(origin, { connections: CONNECTIONS });

const listStarted = performance.now();
const listIsRight = await readList(`${origin}/shop/items`, LIST_MB);
const listSeconds = ((performance.now() - listStarted) / 1000).toFixed(0);
const peak = consumer.program.peakResident() / 1e6;
report(
  listIsRight && peak < ALLOWED_LIST_MB,
  `a list of ${LIST_MB} MB converted ${listIsRight ? "rightly" : "wrongly"} in ${listSeconds} s: resident memory peaked at ${peak.toFixed(0)} MB`,
);

const started = performance.now();
const readings: Reading[][] = [[], []];
const wrong: string[] = [];
let next = 0;
let reloads = Promise.resolve();

async function changeLabel(edition: number): Promise<void> {
  provide(edition);
  await producer.program.signal("SIGHUP", "reloaded");
}

async function work(until: number): Promise<void> {
  while (next < until) {
    const id = next++;
    if (id % (calls / changes) === 0) {
      reloads = reloads.then(() => changeLabel(1 + id / (calls / changes)));
      await reloads;
    }
    if (id % ABORT_EVERY === 1) await abortedCall(Number(new URL(origin).port), (id - 1) / ABORT_EVERY);
    else {
      const fault = await goodCall(pool, id).catch(String);
      if (fault !== undefined) wrong.push(fault);
    }
  }
}

for (let leg = 1; leg <= LEGS; leg += 1) {
  await Promise.all(Array.from({ length: CONNECTIONS }, () => work((calls * leg) / LEGS)));
  for (const [index, sidecar] of sidecars.entries()) {
    await sidecar.program.signal("SIGUSR2", "collected");
    readings[index]?.push(await readMemory(sidecar));
  }
}
await pool.close();
const seconds = ((performance.now() - started) / 1000).toFixed(0);
report(
  wrong.length === 0,
  `${calls} calls in ${seconds} s, ${calls / ABORT_EVERY} of them aborted: ${wrong.length} wrong ${wrong[0] ?? ""}`,
);
const fetches = (await scrape(consumer))("keyshift_contract_fetches_total");
report(
  fetches > changes * 0.9 && fetches <= changes + 1,
  `${changes} label changes: ${fetches} contracts fetched`,
);
for (const [index, sidecar] of sidecars.entries()) reportMemory(sidecar, readings[index] as Reading[]);

const residents = async (): Promise<number[]> =>
  (await Promise.all(sidecars.map(readMemory))).map(({ resident }) => resident);
const before = await residents();
const streaming = streamThrough(origin, STREAM_MIB);
let growth = 0;
while ((await Promise.race([streaming, sleep(100)])) === undefined) {
  growth = Math.max(
    growth,
    ...(await residents()).map((resident, index) => resident - (before[index] as number)),
  );
}
const line = `${await streaming} MiB streamed up and down: resident memory grew by at most ${growth.toFixed(0)} MB`;
report((await streaming) === STREAM_MIB && growth < ALLOWED_STREAM_MB, line);

for (const [index, sidecar] of sidecars.entries())
  await reportLeftovers(sidecar, socketsAtStart[index] as number);
process.exit(failures.length === 0 ? 0 : 1);
