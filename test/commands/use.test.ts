import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import yaml from "js-yaml";
import { afterAll, beforeAll, expect, test } from "vitest";
import { loadCandidates } from "../../src/cli/candidates.js";
import { withProducer } from "../../src/cli/codegen/pin.js";
import { labelOf } from "../../src/contract/label.js";
import { loadDocument, loadSignature } from "../../src/contract/load.js";
import { encode } from "../../src/contract/source/text.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { api } from "../support/documents.js";
import { startRegistry, type TestRegistry } from "../support/registry.js";

const SIGNATURE = "# The shop.\nkeyshift: 1\nservice: shop # its name\n";
const WITH_CATALOG = `${SIGNATURE}uses:\n  catalog:\n    spec: catalog.openapi.yaml\n`;

let registry: TestRegistry;
const catalog = (version: number) =>
  loadCandidates([example(`catalog.v${version}.signature.yaml`)], { documents: true });
beforeAll(async () => {
  registry = await startRegistry({ shared: true });
  // Each version has an environment of its own, so that the tests need no order.
  for (const version of [1, 2]) await registry.clientOf(`v${version}`).deploy(catalog(version));
});
afterAll(() => registry.dispose());

function project(files) {
  const cwd = scratch(files);
  return {
    cwd,
    use: (env: string, ...flags: string[]) =>
      keyshift(["use", "catalog", "--registry", registry.url, "--env", env, ...flags], { cwd }),
    read: (name: string) => readFileSync(join(cwd, name), "utf8"),
    pinnedLabel: () => labelOf(loadDocument(join(cwd, "catalog.openapi.yaml"))),
  };
}
const labelOfVersion = (version: number) => labelOf(catalog(version)[0].signature.provides);

test("it pins the deployed document, and says what changed when it is run again", async () => {
  const { use, read, pinnedLabel } = project({ "keyshift.yaml": SIGNATURE });
  expect(await use("v1")).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Pinned catalog/) });
  expect(read("keyshift.yaml")).toBe(WITH_CATALOG);
  expect((await use("v1")).stdout).toMatch(/^Already pinned/);

  const preview = JSON.parse((await use("v2", "--dry-run", "--format", "json")).stdout);
  expect(preview).toMatchObject({ changed: true, verdict: "adapted", label: labelOfVersion(2) });
  expect(pinnedLabel()).toBe(labelOfVersion(1));

  expect((await use("v2")).stdout).toContain("Product.Amount is now named Price");
  expect(pinnedLabel()).toBe(labelOfVersion(2));
  expect(read("keyshift.yaml")).toBe(WITH_CATALOG);
});

test("a copy that someone edited stays until --overwrite, and stale names in the signature are pointed out", async () => {
  const { cwd, use, read, pinnedLabel } = project({
    "keyshift.yaml": `${WITH_CATALOG}    fields: { Product: [Amount] }\n`,
  });
  await use("v1");
  appendFileSync(join(cwd, "catalog.openapi.yaml"), "# A note of mine.\n");
  expect(await use("v2")).toMatchObject({ code: 2, stderr: expect.stringContaining("--overwrite") });
  expect(read("catalog.openapi.yaml")).toContain("A note of mine");

  expect(await use("v2", "--overwrite")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('keyshift.yaml:7: Product has no field "Amount"'),
  });
  expect(pinnedLabel()).toBe(labelOfVersion(2));
});

test("the signature keeps its encoding and line ends", async () => {
  const saved = (text: string) => encode(text.replaceAll("\n", "\r\n"), { charset: "utf16le", bom: true });
  const { cwd, use } = project({ "keyshift.yaml": saved(SIGNATURE) });
  await use("v1");
  expect(readFileSync(join(cwd, "keyshift.yaml"))).toEqual(saved(WITH_CATALOG));
  expect(loadSignature(join(cwd, "keyshift.yaml")).signature.uses).toHaveProperty("catalog");
});

test.each([
  ["a producer that is not deployed", SIGNATURE, "empty", "catalog"],
  ["a signature that is not Unicode", Buffer.from(`# caf\xe9\n${SIGNATURE}`, "latin1"), "v1", "UTF-8"],
  ["an inline copy", `${SIGNATURE}uses: { catalog: { spec: { openapi: 3.1.0 } } }`, "v1", "inline"],
])("%s is refused, and nothing is written", async (_, signature, env, cause) => {
  const { cwd, use } = project({ "keyshift.yaml": signature });
  expect(await use(env)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect(readdirSync(cwd)).toEqual(["keyshift.yaml"]);
  expect(readFileSync(join(cwd, "keyshift.yaml"))).toEqual(Buffer.from(signature));
});

test("a document from the registry cannot name a local file", async () => {
  const document = JSON.stringify(api({ "/": { $ref: "keyshift.yaml" } }));
  await registry.clientOf("odd").deploy([{ ...catalog(1)[0], document }]);
  const { cwd, use } = project({ "keyshift.yaml": SIGNATURE });
  expect(await use("odd")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("refers to another file"),
  });
  expect(readdirSync(cwd)).toEqual(["keyshift.yaml"]);
});

test.each([
  '{ "keyshift": 1, "service": "shop" }',
  "keyshift: 1\nservice: shop\nuses:",
  "uses:\n    other: { spec: o.yaml } # kept\nkeyshift: 1\nservice: shop\n",
  "keyshift: 1\nservice: shop\nuses:\n  other:\n    spec: o.yaml\n...\n",
])("a producer is added to %j", (text) => {
  const root = yaml.load(text);
  for (const name of ["constructor", "null", "1.10"]) {
    const edited = withProducer("keyshift.yaml", text, root, name, "x.yaml");
    expect(yaml.load(edited)).toEqual({ ...root, uses: { ...root.uses, [name]: { spec: "x.yaml" } } });
    expect(edited.includes("# kept")).toBe(text.includes("# kept"));
  }
});
