import { readFileSync } from "node:fs";
import yaml from "js-yaml";
import { expect, test } from "vitest";
import { corpusPath, loadStep, versionSteps } from "../../bench/corpus.js";
import { createAdapter } from "../../src/convert/adapter.js";
import { newConvertContext } from "../../src/convert/api.js";
import { isAtLeast } from "../../src/plan/level.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { follow, SchemaOracle } from "../support/judge.js";
import { seeded } from "../support/random.js";

const SAMPLES = 5;

function open(path: string) {
  const document = yaml.load(readFileSync(path, "utf8"), { schema: yaml.CORE_SCHEMA, json: true });
  return { document, request: new SchemaOracle(document, true), response: new SchemaOracle(document, false) };
}

/** The operation as it was written. The plan's route also holds the base path. */
function rawOperation(document, { method, path }) {
  const paths = Object.keys(document.paths).filter(
    (own) => path.endsWith(own) && document.paths[own][method.toLowerCase()],
  );
  const item = document.paths[paths.sort((a, b) => b.length - a.length)[0]];
  const operation = item[method.toLowerCase()];
  return {
    ...operation,
    parameters: [...(item.parameters ?? []), ...(operation.parameters ?? [])].map(
      (parameter) => follow(document, parameter) ?? {},
    ),
  };
}

function jsonSchema(document, message) {
  const { schema, content = {} } = follow(document, message) ?? {};
  return schema ?? Object.entries(content).find(([type]) => /json$/.test(type))?.[1].schema;
}

const requestSchema = (document, { requestBody, parameters }) =>
  jsonSchema(document, requestBody ?? parameters.find((parameter) => parameter.in === "body"));

/** Converts samples of every JSON body of every operation below `risky`, and returns what the reader refuses. */
function check(consumer, producer, { plan }, totals) {
  const adapter = createAdapter(plan);
  const random = seeded(1);
  const faults = [];
  for (const { name, from, to } of plan.operations.filter(({ level }) => !isAtLeast(level, "risky"))) {
    const call = adapter.match(from.method, from.path.replace(/\{[^}]*\}/g, "1"));
    const [old, next] = [rawOperation(consumer.document, from), rawOperation(producer.document, to)];
    const bodies = [
      [
        "request",
        consumer.request,
        requestSchema(consumer.document, old),
        producer.request,
        requestSchema(producer.document, next),
        call.requestBody("application/json"),
      ],
      ...Object.keys(next.responses ?? {})
        .filter((status) => !/^[23]04$/.test(status))
        .map((status) => [
          status,
          producer.response,
          jsonSchema(producer.document, next.responses[status]),
          consumer.response,
          jsonSchema(consumer.document, old.responses?.[status]),
          call.responseBody(Number(status) || 599, "application/json"),
        ]),
    ];
    totals.operations += 1;
    for (const [part, writer, written, reader, read, converter] of bodies) {
      for (const value of written && read ? writer.samples(written, random, SAMPLES) : []) {
        const input = Buffer.from(JSON.stringify(value));
        const output = converter?.convert([input], newConvertContext());
        const fault = reader.fault(read, JSON.parse((output ?? input).toString()));
        totals.values += 1;
        totals.rewritten += Number(output !== undefined);
        if (fault !== null) faults.push(`${name} ${part}: ${fault.slice(0, 300)}`);
      }
    }
  }
  return [...new Set(faults)];
}

test("in both directions of every step, what is judged below risky converts to what ajv accepts", () => {
  const stripe = {
    old: corpusPath("stripe/2022-03-25/spec3.json"),
    next: corpusPath("stripe/2023-08-09/spec3.yaml"),
    renames: [],
  };
  const totals = { operations: 0, values: 0, rewritten: 0 };
  const faults = [];
  let last: { path: string; side: unknown } | undefined;
  for (const step of [...versionSteps(), stripe]) {
    const [old, next] = loadStep(
      step,
      step.renames.filter(({ verdict }) => verdict === "rename"),
    );
    const [before, after] = [last?.path === step.old ? last.side : open(step.old), open(step.next)];
    last = { path: step.next, side: after };
    const found = [
      ...check(before, after, resolveContracts(old, next), totals),
      ...check(after, before, resolveContracts(next, old), totals).map((fault) => `back: ${fault}`),
    ];
    faults.push(...found.map((fault) => `${step.next.split("/").slice(-2).join("/")} ${fault}`));
  }
  console.log(totals);
  expect(faults).toEqual([]);
  expect(totals.values).toBeGreaterThan(50_000);
  expect(totals.rewritten).toBeGreaterThan(100);
});
