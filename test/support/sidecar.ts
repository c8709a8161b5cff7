import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished, vi } from "vitest";
import { BIN } from "./cli.js";

export interface SidecarSetup {
  /** A path, or the content of a signature file. */
  signature: string | object;
  registry: string;
  app?: string;
  producers?: Record<string, string>;
  /** More flags. A listener that they leave out gets a free port on loopback. */
  args?: string[];
  env?: Record<string, string>;
  /** The network namespace to run it in. Its ports are then out of the test's reach. */
  namespace?: string;
  /** Resolve as soon as it listens, without waiting until it is ready. */
  unready?: boolean;
  /** It outlives the test, as in `beforeAll`. The caller must `dispose` of it. */
  shared?: boolean;
}

/** Waits until the check stops throwing. The limit only catches hangs. */
export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** The sum of a metric's series that have these labels, in the text of a scrape. */
export function metricIn(text: string, name: string, labels: Record<string, string> = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  return text
    .split("\n")
    .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
    .filter((line) => wanted.every((pair) => line.includes(pair)))
    .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0);
}

function argumentsOf(file: string, { registry, app, producers = {}, args = [] }: SidecarSetup) {
  const listeners = ["--outbound", "--inbound", "--admin"].filter((flag) => !args.includes(flag));
  return [
    ...["sidecar", "--signature", file, "--registry", registry],
    ...(app === undefined ? [] : ["--app", app]),
    ...Object.entries(producers).flatMap(([name, url]) => ["--producer", `${name}=${url}`]),
    ...listeners.flatMap((flag) => [flag, "127.0.0.1:0"]),
    // Tests that are about draining set their own.
    ...(args.includes("--drain-quiet") ? [] : ["--drain-quiet", "0"]),
    // A busy machine must not look like an outage.
    ...(args.includes("--registry-timeout") ? [] : ["--registry-timeout", "20s"]),
    ...args,
  ];
}

/** Starts the built `keyshift sidecar` and waits until it is ready. It is killed when the test ends. */
export async function startSidecar(setup: SidecarSetup) {
  const folder = mkdtempSync(join(tmpdir(), "keyshift-sidecar-"));
  const file = typeof setup.signature === "string" ? setup.signature : join(folder, "signature.json");
  if (typeof setup.signature !== "string") writeFileSync(file, JSON.stringify(setup.signature));
  const within = setup.namespace === undefined ? [] : ["ip", "netns", "exec", setup.namespace];
  const [command, ...argv] = [...within, process.execPath, BIN, ...argumentsOf(file, setup)];
  const child = spawn(command, argv, { env: { ...process.env, ...setup.env } });
  const exited = once(child, "close").then(([code]) => code as number | null);
  const end = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return exited;
  };
  const dispose = async () => {
    await end("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  };
  if (!setup.shared) onTestFinished(dispose);

  const logs: Record<string, string>[] = [];
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const listening = await new Promise<Record<string, string>>((resolve, reject) => {
    createInterface({ input: child.stdout }).on("line", (line) => {
      const entry = JSON.parse(line);
      logs.push(entry);
      if (entry.msg === "listening") resolve(entry);
    });
    exited.then((code) => reject(new Error(`The sidecar exited with ${code}: ${stderr}`)));
  });

  const admin = `http://${listening.admin}`;
  const page = async (path: string) => (await fetch(admin + path)).text();
  const isReady = async () =>
    setup.namespace === undefined
      ? (await page("/readyz")) === "ready\n"
      : logs.some(({ msg }) => msg === "ready");
  const sidecar = {
    file,
    pid: child.pid as number,
    admin,
    outbound: `http://${listening.outbound}`,
    inbound: `${setup.args?.includes("--tls-cert") ? "https" : "http"}://${listening.inbound}`,
    logs,
    stderr: () => stderr,
    /** Resolves to the exit code, as `stop` and `kill` do. */
    exited,
    page,
    isReady,
    metric: async (name: string, labels?: Record<string, string>) =>
      metricIn(await page("/metrics"), name, labels),
    /** The label of what it provides, or of its view of a producer. */
    async label(viewOf?: string) {
      const role = viewOf === undefined ? 'role="provided"' : `role="view",producer="${viewOf}"`;
      return new RegExp(`${role}.*label="([^"]+)"`).exec(await page("/metrics"))?.[1] as string;
    },
    /** Sends SIGHUP, after writing a new signature if one is given, and resolves to the log's last word on it. */
    async reload(signature?: string | object) {
      const seen = logs.length;
      if (signature !== undefined)
        writeFileSync(file, typeof signature === "string" ? signature : JSON.stringify(signature));
      child.kill("SIGHUP");
      return vi.waitUntil(
        () => logs.slice(seen).find(({ msg }) => /^(reload|signature unchanged)/.test(msg as string)),
        {
          timeout: 30_000,
          interval: 10,
        },
      );
    },
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    stop: () => end("SIGTERM"),
    kill: () => end("SIGKILL"),
    dispose,
  };
  if (!setup.unready) {
    await vi.waitUntil(async () => child.exitCode !== null || (await isReady().catch(() => false)), {
      timeout: 30_000,
      interval: 10,
    });
    if (child.exitCode !== null) throw new Error(`The sidecar exited with ${await exited}: ${stderr}`);
  }
  return sidecar;
}

export type TestSidecar = Awaited<ReturnType<typeof startSidecar>>;
