import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { loadDocument } from "../../src/contract/load.js";
import { newConvertContext } from "../../src/convert/api.js";
import { convertJson } from "../../src/convert/json.js";
import { Program } from "../../src/convert/program.js";
import { resolveValue } from "../../src/resolve/resolve.js";

const { resources } = JSON.parse(readFileSync(corpusPath("stripe/2023-08-09/fixtures3.json"), "utf8"));
const old = loadDocument(corpusPath("stripe/2022-03-25/spec3.json"));
const names = Object.keys(resources).filter((name) => old.types.some((type) => type.name === name));

/** All resources as the fields of one record, so that the contracts are resolved once. */
function everything(contract) {
  const fields = names.map((name) => ({
    name,
    schema: contract.types.find((type) => type.name === name).schema,
  }));
  return {
    contract: { ...contract, schemas: [...contract.schemas, { kind: "object", fields }] },
    schema: contract.schemas.length,
  };
}

function convert(writer, reader, text: string, run) {
  const { steps, step } = resolveValue(everything(writer), everything(reader), { request: false });
  const program = new Program(steps);
  return convertJson(program, program.entry(step), [Buffer.from(text)], run)?.toString() ?? text;
}

test.each([
  ["as published", false],
  ["with a key on every field, so that new ones are carried as #key", true],
])("Stripe's 2023 fixtures go to the 2022 view and back with nothing lost: %s", (_, withKeys) => {
  const next = loadDocument(corpusPath("stripe/2023-08-09/spec3.yaml"));
  for (const field of withKeys ? next.schemas.flatMap((schema) => schema.fields ?? []) : [])
    field.key = field.name;
  const fixtures = Object.fromEntries(names.map((name) => [name, resources[name]]));
  const run = newConvertContext();
  const seen = convert(next, old, JSON.stringify(fixtures), run);
  expect(JSON.parse(convert(old, next, seen, run))).toEqual(fixtures);
  expect(names.length).toBeGreaterThan(80);
  expect(run.counts.carried > 50).toBe(withKeys);
  expect(run.counts.restored).toBeGreaterThanOrEqual(run.counts.carried);
});
