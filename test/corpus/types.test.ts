import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { typesOf } from "../../src/cli/codegen/view-types.js";
import { loadDocument } from "../../src/contract/load.js";
import { compile } from "../support/compile.js";

const apis = readdirSync(corpusPath("histories"), { withFileTypes: true }).filter((entry) =>
  entry.isDirectory(),
);

test.each(apis.map(({ name }) => name))("the types of %s compile", async (api) => {
  const newest = readdirSync(corpusPath("histories", api)).sort().at(-1);
  const contract = loadDocument(corpusPath("histories", api, newest));
  const types = await typesOf(contract);
  for (const { path } of contract.operations) expect(types).toContain(JSON.stringify(path));
  expect(compile({ "api.d.ts": types })).toEqual([]);
});
