import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const WHOLE_HASH = /^[\da-f]{40}$/;
/** Where an abbreviated hash is looked for, in this order. */
const REF_FOLDERS = ["heads", "tags", "pull"];
const MAX_FILE_BYTES = 256 * 1024 * 1024;

/** A bare clone that downloads only the commits and files that it is asked for. */
export class PartialClone {
  readonly #folder: string;

  /** `folder` is new, and is the caller's to remove. */
  constructor(url: string, folder: string) {
    this.#folder = folder;
    mkdirSync(folder, { recursive: true });
    this.#git("init", "--bare", "--quiet", "--template=");
    this.#git("remote", "add", "origin", url);
    // Files must arrive byte for byte, whatever the user's settings and the repository's attributes say.
    mkdirSync(join(folder, "info"));
    writeFileSync(join(folder, "info/attributes"), "* -text -filter -ident -working-tree-encoding\n");
  }

  #git(...args: string[]): Buffer {
    const { error, status, stdout, stderr } = spawnSync("git", [`--git-dir=${this.#folder}`, ...args], {
      cwd: this.#folder,
      maxBuffer: MAX_FILE_BYTES,
      // GitHub asks for a password if a repository does not exist.
      env: { ...process.env, GIT_TERMINAL_PROMPT: "0" },
    });
    if (error !== undefined) throw new Error(`git could not be run (${error.message}).`);
    if (status !== 0) throw new Error(String(stderr).trim());
    return stdout;
  }

  #fetch(...args: string[]): void {
    this.#git("fetch", "--quiet", "--no-tags", "--filter=blob:none", "origin", ...args);
  }

  /** Downloads a commit without its files, and returns its whole hash. */
  #fetchCommit(commit: string): string {
    if (WHOLE_HASH.test(commit)) {
      this.#fetch("--depth=1", commit);
      return commit;
    }
    // A server sends a commit only by its whole hash, so an abbreviated one takes the history.
    for (const refs of REF_FOLDERS) {
      const isShallow = String(this.#git("rev-parse", "--is-shallow-repository")).trim() === "true";
      this.#fetch(...(isShallow ? ["--unshallow"] : []), `+refs/${refs}/*:refs/remotes/${refs}/*`);
      const hashes = String(this.#git("rev-list", "--all")).split("\n");
      const found = hashes.find((hash) => hash.startsWith(commit));
      if (found !== undefined) return found;
    }
    throw new Error("No branch, tag or pull request has this commit.");
  }

  /** Writes a file or a folder of a commit to `target`, an absolute path that does not exist yet. */
  copy(commit: string, path: string, target: string): void {
    const object = `${this.#fetchCommit(commit)}:${path}`;
    if (String(this.#git("cat-file", "-t", object)).trim() === "blob") {
      writeFileSync(target, this.#git("cat-file", "blob", object));
      return;
    }
    mkdirSync(target);
    // read-tree asks for all of a folder's files in one request.
    this.#git(`--work-tree=${target}`, "read-tree", "--reset", "-u", object);
  }
}
