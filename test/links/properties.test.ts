import { expect, test } from "vitest";
import { contractFromDocument } from "../../src/contract/load.js";
import { createAdapter } from "../../src/convert/adapter.js";
import { newConvertContext } from "../../src/convert/api.js";
import { planLinks } from "../../src/resolve/links/link-plan.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { storing } from "../resolve/fixture-documents.js";
import { FIXTURES } from "../resolve/rule-fixtures.js";
import { convertBody } from "../support/calls.js";
import { cases } from "../support/cases.js";

/** The contract of a document, with or without `x-link` on every string. */
function contractOf(document, marks: boolean) {
  const mark = (_, value) => (marks && value?.type === "string" ? { ...value, "x-link": true } : value);
  return contractFromDocument(JSON.parse(JSON.stringify(document), mark));
}

const MARKED_SIDES = [
  [true, false],
  [false, true],
  [true, true],
];

test("x-link changes no finding of any rule", () => {
  for (const { old, next } of Object.values(FIXTURES).flat()) {
    const findings = ([view, provided]: boolean[]) =>
      resolveContracts(contractOf(old, view), contractOf(next, provided)).findings;
    for (const sides of MARKED_SIDES) expect(findings(sides)).toEqual(findings([false, false]));
  }
});

test("the steps with links do what the plain ones do, and rewrite no link twice", () => {
  const mark = (url: string) => `§${url}`;
  const context = { ...newConvertContext(), links: { response: mark, request: mark, namesake: mark } };
  let rewritten = 0;
  for (const { random, old, next, values, about } of cases(80)) {
    const [view, provided] = random
      .pick(MARKED_SIDES)
      .map((marks, side) => contractOf(storing([old, next][side]), marks));
    const adapter = createAdapter(planLinks(resolveContracts(view, provided).plan, view, provided));
    const directions = [
      ["GET", next, (call) => call.responseBody(200, "application/json")],
      ["PUT", old, (call) => call.requestBody("application/json")],
    ] as const;
    for (const [method, schema, converterOf] of directions) {
      const plain = adapter.match(method, "/things/1");
      for (const value of values(schema, 3)) {
        const [expected, linked] = [plain, plain.linking("withLinks") ?? plain].map((call) =>
          convertBody(converterOf(call), JSON.stringify(value), context),
        );
        expect(linked.replaceAll('"§', '"'), about).toBe(expected);
        rewritten += Number(linked !== expected);
      }
    }
  }
  expect(rewritten).toBeGreaterThan(100);
});
