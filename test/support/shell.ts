import { type ExecFileOptions, execFile } from "node:child_process";

/** Runs a program to its end, whatever its exit code. One that is not installed is an error. */
export function attempt(program: string, args: string[], options: ExecFileOptions = {}) {
  const env = { ...process.env, ...options.env };
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve, reject) => {
    const child = execFile(
      program,
      args,
      { maxBuffer: 2 ** 26, ...options, env, encoding: "utf8" },
      (error, stdout, stderr) => {
        if (error?.code === "ENOENT") reject(new Error(`This suite needs ${program} on the PATH.`));
        else resolve({ code: error === null ? 0 : Number(error.code ?? -1), stdout, stderr });
      },
    );
    child.stdin?.end();
  });
}

/** Resolves to its standard output, and rejects with all of its output if it fails. */
export async function run(program: string, args: string[], options: ExecFileOptions = {}) {
  const { code, stdout, stderr } = await attempt(program, args, options);
  if (code !== 0) throw new Error(`${[program, ...args].join(" ")} exited with ${code}:\n${stdout}${stderr}`);
  return stdout.trim();
}

/** Needs no identity or signing key from the user's configuration. */
export function git(cwd: string, ...args: string[]) {
  const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  return run("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], { cwd });
}

/** Unsets the settings that `npm run` hands down, as a user's shell has none of them. */
export const USER_SHELL_ENV = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(config_local_prefix|package_|lifecycle_)/.test(name))
    .map((name) => [name, undefined]),
);

export function npm(cwd: string, ...args: string[]) {
  return run("npm", [...args, "--prefer-offline", "--no-audit", "--no-fund"], { cwd, env: USER_SHELL_ENV });
}
