// The corpus's fetcher, against git repositories that each test makes.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { fetchCorpus } from "../../scripts/corpus/fetch.js";
import type { CorpusSource } from "../../scripts/corpus/sources.js";
import { packagePath } from "../../src/contract/package-path.js";
import { scratch } from "../support/cli.js";
import { attempt, git } from "../support/shell.js";

const repo = "owner/api";

/** A host with one repository that serves partial clones, as GitHub does, and an empty corpus. */
async function setUp() {
  const [host, folder] = [scratch(), scratch()];
  const origin = join(host, repo);
  await git(host, "init", repo);
  for (const setting of ["allowFilter", "allowAnySHA1InWant"])
    await git(origin, "config", `uploadpack.${setting}`, "true");
  return {
    origin,
    folder,
    read: (path: string) => readFileSync(join(folder, path)),
    async commit(files: Record<string, string | Buffer>) {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(join(origin, path)), { recursive: true });
        writeFileSync(join(origin, path), content);
      }
      await git(origin, "-c", "core.autocrlf=false", "add", ".");
      await git(origin, "commit", "--message", "A change");
      return git(origin, "rev-parse", "HEAD");
    },
    /** Returns the lines that it logged. */
    fetch(...sources: CorpusSource[]) {
      const lines: string[] = [];
      fetchCorpus(sources, { host: `file://${host}`, folder, log: (line) => lines.push(line) });
      return lines;
    },
  };
}

test("files and folders arrive byte for byte as of their commits, whole or abbreviated", async () => {
  const { folder, read, commit, fetch } = await setUp();
  const notUtf8 = Buffer.from([0x22, 0xff, 0x00, 0x0d, 0x0a]);
  const first = await commit({
    "api.yaml": "first\r\n",
    "cases/.gitattributes": "*.txt eol=crlf\n",
    "cases/lines.txt": "one\n",
    "cases/deep/odd #name.json": notUtf8,
  });
  const second = await commit({ "api.yaml": "second\n", "cases/later.json": "{}" });
  await commit({ "api.yaml": "third\n" });

  fetch(
    { repo, commit: second, path: "api.yaml", to: "histories/api/2.yaml" },
    { repo, commit: first.slice(0, 12), path: "api.yaml", to: "histories/api/1.yaml" },
    { repo, commit: first, path: "cases", to: "suite/cases" },
    { repo, commit: second, path: "cases", to: "suite/later" },
  );
  expect(String(read("histories/api/1.yaml"))).toBe("first\r\n");
  expect(String(read("histories/api/2.yaml"))).toBe("second\n");
  expect(String(read("suite/cases/lines.txt"))).toBe("one\n");
  expect(read("suite/cases/deep/odd #name.json")).toEqual(notUtf8);
  expect(existsSync(join(folder, "suite/cases/later.json"))).toBe(false);
  expect(readdirSync(join(folder, "suite/later"))).toEqual([
    ".gitattributes",
    "deep",
    "later.json",
    "lines.txt",
  ]);
  expect(readdirSync(folder)).toEqual(["histories", "suite"]);
  expect(readdirSync(join(folder, "histories"))).toEqual(["INDEX.json", "RENAMES.json", "api"]);
});

test("an abbreviated commit is also found if only a pull request has it", async () => {
  const { origin, read, commit, fetch } = await setUp();
  await commit({ "api.yaml": "merged" });
  const proposed = await commit({ "api.yaml": "proposed" });
  await git(origin, "update-ref", "refs/pull/1/head", proposed);
  await git(origin, "reset", "--hard", "HEAD~");
  fetch({ repo, commit: proposed.slice(0, 12), path: "api.yaml", to: "api.yaml" });
  expect(String(read("api.yaml"))).toBe("proposed");
});

test("a failed run keeps what it fetched, and the next fetches only the rest", async () => {
  const { origin, folder, commit, fetch } = await setUp();
  const head = await commit({ "a.yaml": "a", "b.yaml": "b" });
  const [a, b] = ["a.yaml", "b.yaml"].map((path) => ({ repo, commit: head, path, to: path }));
  expect(() => fetch({ ...b, repo: "owner/gone" }, a)).toThrow(/b\.yaml of owner\/gone.*fix: .*resumes/s);
  expect(readdirSync(folder)).toEqual(["a.yaml"]);

  mkdirSync(join(folder, ".fetching/clone/info"), { recursive: true });
  expect(fetch(b, a)).toEqual(["Fetched b.yaml"]);
  rmSync(origin, { recursive: true });
  expect(fetch(b, a)).toEqual([]);
});

test.each([
  { fault: "path", change: { path: "absent.yaml" }, cause: /absent\.yaml of owner\/api/ },
  { fault: "commit", change: { commit: "1".repeat(40) }, cause: /owner\/api at 1{40}/ },
  {
    fault: "abbreviated commit",
    change: { commit: "1".repeat(12) },
    cause: /No branch, tag or pull request/,
  },
  { fault: "test", change: { path: "java", extractVerdicts: true as const }, cause: /assert no verdict/ },
])("a missing $fault is named, and leaves nothing behind", async ({ change, cause }) => {
  const { folder, commit, fetch } = await setUp();
  const head = await commit({ "api.yaml": "a", "java/EmptyTest.java": "class EmptyTest {}" });
  expect(() => fetch({ repo, commit: head, path: "api.yaml", to: "out", ...change })).toThrow(cause);
  expect(readdirSync(folder)).toEqual([]);
});

const JAVA_TEST = `public class LampTest {
  private final String BASE =
      "lamp.yaml";

  @Test // A URL in a string, such as the one below, is no comment.
  void same() {
    log("http://lamp"); assertSpecUnchanged(BASE, BASE);
    // assertSpecIncompatible(BASE, "commented.yaml");
  }

  @Test
  public void dimmed() {
    assertSpecIncompatible(
        BASE, "dim/lamp.yaml", SOME_FLAG);
    assertEquals(BASE, BASE);
  }

  @Test
  void refused() {
    assertThrows(Exception.class, () -> assertOpenApiAreEquals(BASE, BASE));
  }

  @Disabled
  @Test
  void disabled() {
    assertOpenApiAreEquals(BASE, BASE);
  }

  private void helper(String other) {
    assertSpecIncompatible(BASE, other);
  }
}`;

test("verdicts are taken from the plain assertions of enabled Java tests", async () => {
  const { read, commit, fetch } = await setUp();
  const head = await commit({ "java/org/LampTest.java": JAVA_TEST });
  fetch({ repo, commit: head, path: "java", to: "expected.json", extractVerdicts: true });
  expect(JSON.parse(String(read("expected.json")))).toEqual([
    { old: "lamp.yaml", new: "lamp.yaml", expected: "unchanged", test: "LampTest.java#same" },
    { old: "lamp.yaml", new: "dim/lamp.yaml", expected: "incompatible", test: "LampTest.java#dimmed" },
  ]);
});

test("the script names each repository that a mirror lacks, without a stack trace", async () => {
  const { code, stderr } = await attempt(
    process.execPath,
    [packagePath("dist/scripts/fetch-corpus.js"), "--from", `file://${scratch()}`],
    { env: { KEYSHIFT_CORPUS: scratch() } },
  );
  expect(code).toBe(1);
  for (const name of ["moby/moby", "stripe/openapi", "OpenAPITools/openapi-diff", "nst/JSONTestSuite"])
    expect(stderr).toContain(` of ${name} at `);
  expect(stderr).not.toMatch(/^\s+at /m);
});
