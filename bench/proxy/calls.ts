// Measures the contenders side by side, in interleaved rounds.

import { median } from "../statistics.js";
import { CONTENDERS, type Contender, type Running } from "./contenders.js";
import { Registry } from "./keyshift.js";
import { startOrigin } from "./nginx.js";
import { LOAD_CORE, run, writeFile } from "./processes.js";
import { type Method, producerBody, rewrite, SIZES, type Size, TO_CONSUMER } from "./workload.js";

export interface CallFigures {
  contender: string;
  method: Method;
  size: Size;
  cpuMicroseconds: number;
  callsPerSecond: number;
  p50Ms: number;
  p99Ms: number;
  peakMegabytes: number;
}

export interface CallOptions {
  rounds: number;
  seconds: number;
  sizes: Size[];
  contenders: RegExp;
}

/** On one core, V8 takes about this long to optimise either Node contender. */
const WARM_UP_SECONDS = 5;

const WRK_SCRIPT = `
function init(args)
  if args[1] then
    wrk.method = "POST"
    wrk.headers["Content-Type"] = "application/json"
    wrk.body = io.open(args[1]):read("*a")
  end
end
function done(summary, latency)
  local e = summary.errors
  print(string.format('{"calls":%d,"seconds":%f,"failed":%d,"p50":%d,"p99":%d}', summary.requests, summary.duration / 1e6,
    e.connect + e.read + e.write + e.status + e.timeout, latency:percentile(50), latency:percentile(99)))
end`;

/** The body as the producer has it, and as this contender's client does. */
function bodies({ rewrites }: Contender, size: Size): { producer: string; client: string } {
  const producer = producerBody(SIZES[size]);
  return { producer, client: rewrites ? rewrite(producer, TO_CONSUMER) : producer };
}

async function checkOutput(contender: Contender, { url }: Running, size: Size): Promise<void> {
  const { producer, client } = bodies(contender, size);
  const target = `${url}/products/${SIZES[size]}`;
  const read = await (await fetch(target)).text();
  const headers = { "content-type": "application/json", "x-echo": "1" };
  const stored = await (await fetch(target, { method: "POST", headers, body: client })).text();
  if (read !== client || stored !== producer) {
    throw new Error(
      `${contender.name} gave a wrong ${read === client ? "request" : "response"} at ${size}: ${(read === client ? stored : read).slice(0, 200)}`,
    );
  }
}

async function load(
  contender: Contender,
  { url, servers }: Running,
  method: Method,
  size: Size,
  seconds: number,
): Promise<CallFigures> {
  const cpu = (): number => servers.reduce((sum, server) => sum + server.cpuSeconds(), 0);
  const body = method === "POST" ? ["--", writeFile("body.json", bodies(contender, size).client)] : [];
  // Fewer connections for the largest bodies, or the slowest contender would finish few calls in a round.
  const flags = [
    "-t1",
    `-c${size === "1 MB" ? 4 : 32}`,
    `-d${seconds}s`,
    "--timeout",
    "30s",
    "-s",
    writeFile("wrk.lua", WRK_SCRIPT),
  ];
  for (const server of servers) server.resetPeak();
  const before = cpu();
  const output = await run(LOAD_CORE, "wrk", ...flags, `${url}/products/${SIZES[size]}`, ...body);
  const spent = cpu() - before;
  const result = JSON.parse(output.trim().split("\n").at(-1) ?? "") as Record<
    "calls" | "seconds" | "failed" | "p50" | "p99",
    number
  >;
  if (result.failed > 0 || result.calls === 0) throw new Error(`${contender.name} failed calls:\n${output}`);
  const peakMegabytes = servers.reduce((sum, server) => sum + server.megabytes("VmHWM"), 0);
  // Calls that wrk abandoned must end before the next contender gets the core.
  await (await fetch(`${url}/products/${SIZES["1 KB"]}`)).arrayBuffer();
  return {
    contender: contender.name,
    method,
    size,
    cpuMicroseconds: (spent * 1e6) / result.calls,
    callsPerSecond: result.calls / result.seconds,
    p50Ms: result.p50 / 1000,
    p99Ms: result.p99 / 1000,
    peakMegabytes,
  };
}

function summarise(rounds: CallFigures[]): CallFigures {
  const middle = (figure: "cpuMicroseconds" | "callsPerSecond" | "p50Ms" | "p99Ms"): number =>
    median(rounds.map((round) => round[figure]));
  return {
    ...(rounds[0] as CallFigures),
    cpuMicroseconds: middle("cpuMicroseconds"),
    callsPerSecond: middle("callsPerSecond"),
    p50Ms: middle("p50Ms"),
    p99Ms: middle("p99Ms"),
    peakMegabytes: Math.max(...rounds.map(({ peakMegabytes }) => peakMegabytes)),
  };
}

export async function measureCalls({
  rounds,
  seconds,
  sizes,
  contenders,
}: CallOptions): Promise<CallFigures[]> {
  const [origin, registry] = [await startOrigin(), await Registry.start()];
  const field: [Contender, Running][] = [];
  for (const contender of CONTENDERS.filter(({ name }) => contenders.test(name)))
    field.push([contender, await contender.start(origin, registry)]);
  const figures: CallFigures[] = [];
  for (const size of sizes) {
    for (const [contender, running] of field) await checkOutput(contender, running, size);
    for (const method of ["GET", "POST"] as const) {
      console.error(`${method} ${size}`);
      const results = new Map(field.map(([contender]): [Contender, CallFigures[]] => [contender, []]));
      for (const [contender, running] of field) await load(contender, running, method, size, WARM_UP_SECONDS);
      for (let round = 0; round < rounds; round++) {
        for (const [contender, running] of field)
          results.get(contender)?.push(await load(contender, running, method, size, seconds));
      }
      figures.push(...[...results.values()].map(summarise));
    }
  }
  for (const server of new Set([
    origin.server,
    registry.server,
    ...field.flatMap(([, { servers }]) => servers),
  ]))
    await server.stop();
  return figures;
}
