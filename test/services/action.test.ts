// Runs the Action's own step in bash, in a shallow clone as GitHub makes one. It needs git.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import yaml from "js-yaml";
import { expect, test } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { attempt, git } from "../support/shell.js";

const action = yaml.load(readFileSync(packagePath("action.yml"), "utf8"));
const DOCUMENT = "my api/open api.yaml";

/** A pull request that takes Catalog from one version to another. */
async function pullRequest(from: number, to: number) {
  const origin = scratch({ "keyshift.yaml": `{ keyshift: 1, service: catalog, provides: ${DOCUMENT} }` });
  await git(origin, "init");
  for (const version of [from, to]) {
    cpSync(example(`catalog.v${version}.openapi.yaml`), join(origin, DOCUMENT));
    await git(origin, "add", ".");
    await git(origin, "commit", "--allow-empty", "--message", `Version ${version}`);
  }
  const base = await git(origin, "rev-parse", "HEAD~");
  const cwd = scratch();
  await git(cwd, "clone", "--depth=1", `file://${origin}`, ".");

  async function runAction(inputs = {}) {
    const step = action.runs.steps.at(-1);
    const summary = join(scratch({ summary: "" }), "summary");
    const variables = Object.entries<string>(step.env).map(([variable, expression]) => {
      const name = /^\$\{\{ inputs\.(\w+) \}\}$/.exec(expression)[1];
      return [variable, { base, ...inputs }[name] ?? action.inputs[name].default];
    });
    const env = {
      ...Object.fromEntries(variables),
      GITHUB_ACTION_PATH: packagePath("."),
      GITHUB_STEP_SUMMARY: summary,
    };
    const result = await attempt("bash", ["-eo", "pipefail", "-c", step.run], { cwd, env });
    return { ...result, summary: readFileSync(summary, "utf8") };
  }
  return { cwd, runAction };
}

test("diff passes a keyed rename, and leaves the checkout as it was", async () => {
  const { cwd, runAction } = await pullRequest(1, 2);
  const { code, stdout, summary } = await runAction();
  expect(stdout).toContain(`::notice file=${DOCUMENT},line=39,title=adapted%3A field-renamed::`);
  expect(summary).toContain("Verdict: adapted");
  expect(code).toBe(0);
  expect(await git(cwd, "status", "--porcelain")).toBe("");
});

test("diff fails a removal, with an annotation on the pull request's own file", async () => {
  const { runAction } = await pullRequest(2, 3);
  const { code, stdout } = await runAction({ files: `\n${DOCUMENT}\n` });
  expect(stdout).toMatch(/^::error file=my api\/open api\.yaml,line=\d+,title=breaking.*Product\.Discount/m);
  expect(code).toBe(1);
});

test("diff passes a new file, and fails on a file or a base that does not exist", async () => {
  const { cwd, runAction } = await pullRequest(1, 1);
  cpSync(example("catalog.v1.openapi.yaml"), join(cwd, "new.yaml"));
  expect(await runAction({ files: "new.yaml" })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("is new"),
  });
  expect(await runAction({ files: "$(echo new).yaml" })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("$(echo new).yaml does not exist"),
  });
  for (const inputs of [{ base: "" }, { base: "no-such-branch" }, { command: "deploy" }, { files: " " }])
    expect(await runAction(inputs)).toMatchObject({ code: 2, stdout: expect.stringMatching(/^::error/) });
});

test("check names the live consumer that would break", async () => {
  const token = "a-token-of-this-test";
  const registry = await startRegistry({ env: { KEYSHIFT_ADMIN_TOKEN: token } });
  const live = ["catalog.v2", "marketing.v2"].map((name) => example(`${name}.signature.yaml`));
  await keyshift(["deploy", ...live, "--registry", registry.url, "--token", token]);
  const { runAction } = await pullRequest(2, 3);
  const { code, stdout, summary } = await runAction({ command: "check", registry: registry.url, token });
  expect(stdout).toMatch(/^::error file=my api\/open api\.yaml,.*::marketing -> catalog: Product\.Discount/m);
  expect(summary).toContain("Must change first: marketing");
  expect(code).toBe(1);
});
