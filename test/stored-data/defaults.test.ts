// A member that is absent means the writer's default.
import { expect, test } from "vitest";
import { withoutSidecar } from "../../src/resolve/finding.js";
import { adapting } from "../support/calls.js";
import { int, keyed, listOf, object, str } from "../support/documents.js";
import { FORM, gives, inQuery, MERGE_PATCH, record, routes, takes, withDefault } from "./documents.js";

const paying = (currency, required: string[] = [], type?: string) =>
  routes({ "POST /pay": takes(object({ currency }, required), type) });
const [usd, eur] = ["USD", "EUR"].map((value) => withDefault(str, value));

test.each([
  { title: "another default", old: usd, next: eur, sent: '{"currency":"USD"}' },
  { title: "no default", old: usd, next: str, sent: '{"currency":"USD"}' },
  { title: "the same default", old: usd, next: usd, sent: "{}" },
  { title: "a first default", old: str, next: eur, sent: "{}" },
  {
    title: "a value in place of null",
    old: { type: ["string", "null"], default: null },
    next: { type: ["string", "null"], default: "EUR" },
    sent: '{"currency":null}',
  },
  {
    title: "the same default under a new name",
    old: { ...usd, enum: ["USD"] },
    next: { ...str, enum: ["usd"], default: "usd", "x-enum-keys": { usd: "USD" } },
    sent: "{}",
  },
  {
    title: "another default and new names",
    old: { ...usd, enum: ["USD", "EUR"] },
    next: { ...eur, enum: ["usd", "EUR"], "x-enum-keys": { usd: "USD" } },
    sent: '{"currency":"usd"}',
  },
  {
    title: "another default and another type",
    old: withDefault(int, 840),
    next: eur,
    sent: '{"currency":"840"}',
  },
  {
    title: "another default for a list",
    old: withDefault(listOf(str), []),
    next: withDefault(listOf(str), ["EUR"]),
    sent: '{"currency":[]}',
  },
])("a request to a producer with $title", ({ old, next, sent }) => {
  const { request, warnings } = adapting(paying(old), paying(next));
  expect(request("POST /pay", { body: "{}" }).body).toBe(sent);
  expect(warnings).toEqual([]);
});

test("a field that is now required gets the consumer's default, not the producer's", () => {
  expect(adapting(paying(usd), paying(eur, ["currency"])).request("POST /pay", { body: "{}" }).body).toBe(
    '{"currency":"USD"}',
  );
});

test("forms, queries, headers and cookies get the consumer's default", () => {
  expect(
    adapting(paying(usd, [], FORM), paying(eur, [], FORM)).request("POST /pay", { body: "a=1", type: FORM })
      .body,
  ).toBe("a=1&currency=USD");
  const asking = (schema) =>
    routes({
      "GET /t": {
        parameters: ["query", "header", "cookie"].map((place) =>
          inQuery(`${place}-c`, schema, { in: place }),
        ),
      },
    });
  const { request, verdict } = adapting(asking(usd), asking(eur));
  expect(verdict).toBe("adapted");
  expect(request("GET /t")).toMatchObject({
    line: "GET /t?query-c=USD",
    headers: ["header-c", "USD", "cookie", "cookie-c=USD"],
  });
  expect(request("GET /t?query-c=GBP").line).toBe("GET /t?query-c=GBP");
});

test("a response gets the producer's default, also where the consumer requires the field", () => {
  const answering = (currency, required = []) => routes({ "GET /t": gives(object({ currency }, required)) });
  for (const old of [answering(usd), answering(str, ["currency"])]) {
    const { response, verdict } = adapting(old, answering(eur));
    expect(verdict).toBe("adapted");
    expect(response("GET /t", "{}")).toBe('{"currency":"EUR"}');
  }
});

test.each([
  { write: { line: "PATCH /t/{id}" }, wrap: (T) => T, warnings: [] },
  { write: { line: "PATCH /t/{id}", type: MERGE_PATCH }, wrap: (inner) => object({ inner }), warnings: [] },
  { write: { line: "PATCH /t/{id}" }, wrap: (inner) => object({ inner }), warnings: ["default-not-filled"] },
  { write: { line: "POST /t/{id}" }, wrap: (T) => T, warnings: ["default-not-filled"] },
])(
  "nothing is filled into $write, which is risky where the object may be replaced",
  ({ write, wrap, warnings }) => {
    const [old, next] = [usd, eur].map((currency) => record(wrap(object({ currency })), write));
    const calls = adapting(old, next);
    expect(
      calls.request(write.line.replace("{id}", "1"), { body: '{"inner":{}}', type: write.type }).body,
    ).toBe('{"inner":{}}');
    expect(calls.warnings).toEqual(warnings);
  },
);

test.each([
  { title: "XML", old: paying(usd, [], "application/xml"), next: paying(eur, [], "application/xml") },
  {
    title: "a nested form field",
    old: paying(object({ a: usd }), [], FORM),
    next: paying(object({ a: eur }), [], FORM),
  },
  {
    title: "an object that may not be built",
    old: paying(usd),
    next: routes({ "POST /pay": takes(object({ price: object({ currency: keyed(eur, "currency") }) })) }),
  },
])("a default that cannot be filled into $title is risky", ({ old, next }) => {
  expect(adapting(old, next).warnings).toEqual(["default-not-filled"]);
});

test("for a consumer with no sidecar, a changed default is risky", () => {
  expect(adapting(paying(usd), paying(eur)).findings.map(withoutSidecar)).toMatchObject([
    {
      rule: "default-changed",
      level: "risky",
      message: expect.stringMatching(/"USD" to "EUR", and the consumer has no sidecar\.$/),
    },
  ]);
});
