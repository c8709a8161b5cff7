// Builds of released commits, for the tests that hold this code to them.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { BIN, scratch } from "./cli.js";
import { spawnServer } from "./server-process.js";
import { attempt, git, npm, run } from "./shell.js";

/** Every released commit, oldest first. */
export const RELEASES = ["59e5062"];

export interface Build {
  root: string;
  /** The `keyshift` command, for the `bin` option of `keyshift` and `startRegistry`. */
  bin: string;
}

export const CURRENT: Build = { root: packagePath("."), bin: BIN };

/** Builds a commit from the repository's history, unless the cache has it. The first time takes `npm ci`. */
export async function buildRelease(
  commit: string,
  {
    repository = CURRENT.root,
    cache = process.env.KEYSHIFT_RELEASE_CACHE || packagePath(".cache/releases"),
  } = {},
): Promise<Build> {
  const root = resolve(cache, `keyshift-${commit}`);
  const build = { root, bin: join(root, "dist/src/cli/main.js") };
  if (existsSync(root)) return build;
  if ((await attempt("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: repository })).code !== 0) {
    throw new Error(
      `The release ${commit} is not in this checkout's history. In a shallow clone, run "git fetch --unshallow".`,
    );
  }
  mkdirSync(cache, { recursive: true });
  // Built aside and then renamed, so that the cache never holds half a build.
  const draft = mkdtempSync(`${root}-draft-`);
  try {
    await git(repository, "archive", `--output=${draft}/source.tar`, commit);
    await run("tar", ["-xf", "source.tar"], { cwd: draft });
    await npm(draft, "ci", "--include=dev", "--ignore-scripts=false");
    // Another test process may have finished the same build meanwhile.
    if (!existsSync(root)) renameSync(draft, root);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return build;
}

/** Starts a build's sidecar, with only flags that every release has, and waits until it is ready. */
export async function startSidecarOf(
  { bin }: Build,
  signature: object,
  registry: string,
  ...flags: string[]
) {
  const file = join(scratch({ "signature.json": signature }), "signature.json");
  const listeners = ["--outbound", "--inbound", "--admin"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  // A busy machine must not look like an outage.
  const args = [
    "--signature",
    file,
    "--registry",
    registry,
    "--registry-timeout",
    "20s",
    ...listeners,
    ...flags,
  ];
  const { child, closed, logs, logged } = spawnServer([bin, "sidecar", ...args]);
  const end = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return closed;
  };
  onTestFinished(async () => void (await end("SIGKILL")));
  const [{ outbound, inbound, admin }, { label }] = await Promise.all([logged("listening"), logged("ready")]);
  return {
    outbound: `http://${outbound}`,
    inbound: `http://${inbound}`,
    admin: `http://${admin}`,
    /** The label of the contract that it provides. */
    label,
    logs,
    /** Both resolve to the exit code. */
    stop: () => end("SIGTERM"),
    kill: () => end("SIGKILL"),
  };
}
