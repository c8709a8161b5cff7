import { readFileSync } from "node:fs";
import { join } from "node:path";
import yaml from "js-yaml";
import { expect, test } from "vitest";
import { corpusPath, historyFiles } from "../../bench/corpus.js";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument, loadDocument, loadSignature } from "../../src/contract/load.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { scratch } from "../support/cli.js";

const files = [
  ...historyFiles().map(({ path }) => path),
  corpusPath("stripe/2022-03-25/spec3.json"),
  corpusPath("stripe/2023-08-09/spec3.yaml"),
];

/** The same document with its keys, and the lists whose order means nothing, the other way round. */
function reversed(value, key = "") {
  if (Array.isArray(value)) {
    const items = value.map((item) => reversed(item));
    return /^(required|enum|oneOf|anyOf|parameters|security|produces|consumes)$/.test(key)
      ? items.reverse()
      : items;
  }
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([name, inner]) => [name, reversed(inner, name)])
      .reverse(),
  );
}

test("the corpus is whole", () => {
  expect(files).toHaveLength(113);
});

test.each(files.map((path) => [path.split("/").slice(-2).join("/"), path]))(
  "%s is the same as itself, in any order",
  (_, path) => {
    const contract = loadDocument(path);
    const other = contractFromDocument(
      reversed(yaml.load(readFileSync(path, "utf8"), { schema: yaml.CORE_SCHEMA, json: true })),
    );
    expect(contract.operations.length).toBeGreaterThan(0);
    const { verdict, findings, plan } = resolveContracts(contract, other);
    expect({ verdict, findings, steps: plan.steps }).toEqual({ verdict: "same", findings: [], steps: [] });
    expect(labelOf(other)).toBe(labelOf(contract));
  },
);

test("the copy that a consumer pins has the label of the original", () => {
  const latest = new Map(historyFiles().map(({ api, path }) => [api, path]));
  for (const path of latest.values()) {
    const { signature, document } = loadSignature(
      join(scratch({ "s.json": { keyshift: 1, service: "s", provides: path } }), "s.json"),
    );
    expect(labelOf(loadDocument(join(scratch({ "copy.yaml": document() }), "copy.yaml"))), path).toBe(
      labelOf(signature.provides),
    );
  }
});
