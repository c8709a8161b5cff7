// The image's health check: asks the container's main process, a sidecar or a registry, whether it is ready.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { parseArgs } from "node:util";
import { loadCommand } from "../catalogue.js";
import { withEnvironment } from "../environment.js";

/** The flag that says where each server answers /readyz. */
const ADDRESS_FLAGS = new Map([
  ["sidecar", "admin"],
  ["registry", "listen"],
]);

const args = readFileSync("/proc/1/cmdline", "utf8").split("\0");
const server = args.find((argument) => ADDRESS_FLAGS.has(argument));

if (server === undefined) {
  console.log("The main process is neither a sidecar nor a registry, so there is nothing to ask.");
} else {
  const flags = withEnvironment((await loadCommand(server)).flags, process.env);
  const setting = (flag: string): string | undefined =>
    parseArgs({ args, strict: false, options: { [flag]: { type: "string" } } }).values[flag] ??
    flags[flag]?.default;
  const address = setting(ADDRESS_FLAGS.get(server) as string) as string;
  const reachable = address.replace(/^(?:(?:0\.0\.0\.0|\[::\])?:)?(?=\d+$)/, "127.0.0.1:");
  const scheme = server === "registry" && setting("tls-cert") !== undefined ? "https" : "http";
  const { get } = await (scheme === "https" ? import("node:https") : import("node:http"));
  try {
    // The certificate names the registry's public host, and this request carries no secret.
    const request = get(`${scheme}://${reachable}/readyz`, { rejectUnauthorized: false, agent: false });
    const [response] = (await once(request, "response")) as [IncomingMessage];
    console.log((await text(response)).trim());
    process.exitCode = response.statusCode === 200 ? 0 : 1;
  } catch (error) {
    console.log((error as Error).message);
    process.exitCode = 1;
  }
}
