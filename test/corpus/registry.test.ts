import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { labelOf } from "../../src/contract/label.js";
import { loadDocument } from "../../src/contract/load.js";
import { deploy } from "../registry/helpers.js";
import { startRegistry } from "../support/registry.js";
import { service } from "../support/signatures.js";

const STRIPE = ["2022-03-25/spec3.json", "2023-08-09/spec3.yaml"].map((file) => corpusPath("stripe", file));

const signed = (name: string, parts: object) => ({ signature: { ...service(name).signature, ...parts } });

test("the registry accepts every real contract, and gives it back under its label", async () => {
  const { client } = await startRegistry();
  const index = JSON.parse(readFileSync(corpusPath("histories", "INDEX.json"), "utf8"));
  expect(index.length).toBeGreaterThanOrEqual(110);
  for (const file of [...index.map((entry) => corpusPath("histories", entry.api, entry.file)), ...STRIPE]) {
    const provides = loadDocument(file);
    await deploy(client, signed("api", { provides }));
    expect(await client.contract(labelOf(provides)), file).toBeDefined();
  }
});

test("it judges Stripe's API, and finds a consumer of all of it using every operation", async () => {
  const { client } = await startRegistry();
  const [old, next] = STRIPE.map((file) => loadDocument(file));
  await deploy(
    client,
    signed("stripe", { provides: old }),
    signed("shop", { uses: { stripe: { ...old, types: [] } } }),
  );
  expect(await client.check([signed("stripe", { provides: next })])).toMatchObject({
    admitted: false,
    mustChange: ["shop"],
  });
  const { usage } = await client.whoUses("stripe");
  const used = usage.filter(({ consumers }) => consumers.length > 0);
  expect(used.filter(({ kind }) => kind === "operation")).toHaveLength(old.operations.length);
  expect(used.map(({ name }) => name)).toContain("charge.amount");
});
