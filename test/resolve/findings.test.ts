import { expect, test } from "vitest";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument } from "../../src/contract/load.js";
import { describePlan } from "../../src/plan/print.js";
import { FindingCollector } from "../../src/resolve/raw-finding.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { adapting } from "../support/calls.js";
import { api, between, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";

const storing = (T, more = {}) =>
  api(
    { "/t": { get: { responses: { 200: json(ref("T")) } }, put: { requestBody: json(ref("T")) } } },
    { T, ...more },
  );

test("one change to a shared schema is one finding that lists its operations", () => {
  const document = (Base) => {
    const paths = Array.from({ length: 50 }, (_, n) => [
      `/t${n}`,
      {
        put: {
          operationId: `op${n}`,
          requestBody: json({ allOf: [ref("Base"), object({ [`own${n}`]: int })] }),
          responses: { 200: json(listOf(ref("Base"))) },
        },
      },
    ]);
    return api(Object.fromEntries(paths), { Base });
  };
  const { findings } = adapting(document(object({ id: int, gone: str })), document(object({ id: int })));
  expect(findings).toMatchObject([
    { rule: "field-removed", field: "Base.gone", operations: Array.from({ length: 50 }, (_, n) => `op${n}`) },
  ]);
});

test("a new keyless optional field needs no rewriting", () => {
  const { callOf, verdict } = adapting(
    storing(object({ id: int })),
    storing(object({ id: int, size: object({ w: int }) })),
  );
  expect(verdict).toBe("compatible");
  expect(callOf("GET /t").responseBody(200, "application/json")).toBeUndefined();
  const request = callOf("PUT /t").requestBody("application/json");
  expect(request.optional).toBe(true);
});

test("readOnly and writeOnly fields count in one direction only", () => {
  const [bare, only] = [
    object({ id: int }),
    (flag: string) => object({ id: int, a: { ...str, [flag]: true } }, ["a"]),
  ];
  const verdicts = (writer, reader) =>
    [true, false].map((request) => between(writer, reader, { request }).verdict);
  expect(verdicts(bare, only("readOnly"))).toEqual(["same", "breaking"]);
  expect(verdicts(bare, only("writeOnly"))).toEqual(["breaking", "same"]);
});

test("two explicit keys that differ are two fields, whatever their names", () => {
  const { rules, convert } = between(object({ a: keyed(int, "k1") }), object({ a: keyed(int, "k2") }));
  expect(rules).toEqual(["field-removed", "field-withheld"]);
  expect(convert('{"a":1}')).toBe('{"#k1":1}');
});

test("a construct that is not understood passes when equal, even beside a change", () => {
  const side = (more) =>
    object({ id: int, ...more }, [], { if: { required: ["id"] }, else: { maxProperties: 0 } });
  expect(between(side({ a: int }), side({})).rules).toEqual(["field-added"]);
  expect(between(side({ a: int }), side({ b: keyed(int, "a") })).rules).toEqual([
    "construct-changed",
    "field-renamed",
  ]);
});

test("callbacks and a form's encoding are reported when they differ", () => {
  const callback = (schema, description: string) =>
    api({
      "/t": {
        post: { callbacks: { done: { "{$url}": { post: { description, requestBody: json(schema) } } } } },
      },
    });
  expect(adapting(callback(int, "a"), callback(int, "b")).rules).toEqual([]);
  expect(adapting(callback(int, "a"), callback(str, "a")).rules).toEqual(["construct-changed"]);
  const form = (properties, encoding) =>
    api({
      "/t": {
        post: {
          requestBody: {
            content: { "application/x-www-form-urlencoded": { schema: object(properties), encoding } },
          },
        },
      },
    });
  const [ids, commas] = [{ ids: listOf(int) }, { ids: { explode: false } }];
  expect(adapting(form(ids, {}), form(ids, commas)).rules).toEqual(["construct-changed"]);
  expect(adapting(form({ a: int }, {}), form({ a: int, ...ids }, commas)).rules).toEqual(["field-added"]);
});

test("an operationId that has moved to a route which the consumer knows is not followed", () => {
  const view = {
    ...contractFromDocument(api({ "/a": { get: { operationId: "get_1" } } })),
    unpinned: ["GET /b"],
  };
  expect(
    resolveContracts(view, contractFromDocument(api({ "/b": { get: { operationId: "get_1" } } }))).verdict,
  ).toBe("breaking");
});

test("a plan reads as text", () => {
  const next = object({ price: keyed(int, "amount"), desc: keyed({ ...str, default: "" }, "k10") }, ["desc"]);
  expect(describePlan(adapting(storing(object({ amount: int })), storing(next)).plan)).toMatchInlineSnapshot(`
    "GET /t (adapted)
      response 200 application/json
        $: set any undeclared "amount" aside as "#amount"
        $: carry "desc" as "#k10"
        $: rename "price" to "amount"
    PUT /t (adapted)
      request application/json
        $: restore "#k10" as "desc"
        $: rename "amount" to "price"
        $: restore "k10" as "desc"
        $: refuse an undeclared "price" that comes in place of the pinned name
        $: fill "desc" with "" if absent
      if a default was filled in, first reads GET /t to keep "desc"
    "
  `);
});

test("a view and a contract with one label give one plan", () => {
  const contract = contractFromDocument(storing(object({ id: int })), "strip");
  const view = { ...contract, unpinned: [], types: [] };
  const provided = contractFromDocument(storing(object({ id: int, added: int })));
  expect(labelOf(view)).toBe(labelOf(contract));
  expect(resolveContracts(contract, provided).plan).toEqual(resolveContracts(view, provided).plan);
});

test("a risky note on a change does not hide that the change also needs a sidecar", () => {
  const collector = new FindingCollector();
  for (const rule of ["null-accepted", "null-defaulted", "null-unexpected"])
    collector.add({ rule, message: "", topic: "T.a null" });
  expect(collector.findings().map(({ level }) => level)).toEqual(["risky", "adapted"]);
});
