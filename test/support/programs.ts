import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";

/** Runs a program to its end and returns its output. It gets only `PATH` and `env`, so no proxy of the host's applies. */
export async function output([command, ...args]: string[], env = {}) {
  return (await promisify(execFile)(command, args, { env: { PATH: process.env.PATH, ...env } })).stdout;
}

/** Starts a server that is stopped when the test ends. */
export async function background([command, ...args]: string[]) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
  const program = { text: "" };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      program.text += text;
    });
  }
  await once(child, "spawn");
  const closed = once(child, "close");
  onTestFinished(async () => {
    child.kill("SIGTERM");
    await closed;
  });
  return program;
}
