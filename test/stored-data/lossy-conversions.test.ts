// A conversion that cannot keep every value is risky, and refuses the values that it knows it would lose.
import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, keyed, listOf, object, str } from "../support/documents.js";
import {
  fault,
  gives,
  inQuery,
  MERGE_PATCH,
  record,
  routes,
  takes,
  thrownBy,
  withDefault,
} from "./documents.js";

test.each([
  { digits: { pattern: "^-?[0-9]+$" }, loses: true },
  { digits: { pattern: "^\\d{10}$" }, loses: true },
  { digits: { pattern: "^[-+]?[1-9]\\d*$" }, loses: true },
  { digits: { pattern: "^(0|[1-9][0-9]*)$" }, loses: false },
  { digits: { format: "int64" }, loses: false },
])("whether a string with $digits loses anything as a number", ({ digits, loses }) => {
  const [text, number] = [{ ...str, ...digits }, int].map((account) => object({ account }));
  const inRequest = adapting(routes({ "POST /t": takes(text) }), routes({ "POST /t": takes(number) }));
  const inResponse = adapting(routes({ "GET /t": gives(number) }), routes({ "GET /t": gives(text) }));
  for (const { warnings } of [inRequest, inResponse])
    expect(warnings).toEqual(loses ? ["digits-lose-zeros"] : []);
});

describe("a field that moves out of the body", () => {
  const moving = (schema, place = "query", target = schema) =>
    adapting(
      routes({ "POST /t": takes(object({ v: schema }, ["v"])) }),
      routes({ "POST /t": { parameters: [inQuery("v", target, { in: place, "x-key": "v" })] } }),
    );

  test.each([
    { schema: listOf(int), place: "query", loses: true },
    { schema: { ...listOf(int), minItems: 1 }, place: "query", loses: false },
    { schema: str, place: "query", loses: true },
    { schema: { ...str, maxLength: 100 }, place: "query", loses: false },
    { schema: { ...str, maxLength: 100 }, place: "header", loses: true },
    { schema: { ...str, format: "uuid" }, place: "header", loses: false },
    { schema: int, place: "cookie", loses: false },
  ])("as $schema to the $place", ({ schema, place, loses }) => {
    expect(moving(schema, place).warnings).toEqual(loses ? ["move-loses-value"] : []);
  });

  test("is refused if it is an empty list, unless leaving it out means the same", () => {
    const body = '{"v":[]}';
    expect(thrownBy(() => moving(listOf(int)).request("POST /t", { body }))).toEqual(fault("unconvertible"));
    expect(moving(listOf(int), "query", withDefault(listOf(int), [])).request("POST /t", { body }).line).toBe(
      "POST /t",
    );
  });

  test("is refused if a header would lose its spaces", () => {
    expect(thrownBy(() => moving(str, "header").request("POST /t", { body: '{"v":" a"}' }))).toEqual(
      fault("unconvertible"),
    );
  });
});

describe.each([undefined, MERGE_PATCH])("in a PATCH of type %s", (type) => {
  const [nested, flat] = [
    object({ address: object({ street: str, city: str }) }),
    object({ street: keyed(str, "street"), address: object({ city: str }) }),
  ].map((T) => record(T, { line: "PATCH /t/{id}", type }));

  test("a null over a field that has moved out erases it too, and is risky", () => {
    const { request, warnings } = adapting(nested, flat);
    expect(request("PATCH /t/1", { body: '{"address":null}', type }).body).toBe(
      '{"address":null,"street":null}',
    );
    expect(warnings).toEqual(["move-in-update"]);
  });

  test("a field that has moved into an object is risky", () => {
    expect(adapting(flat, nested).warnings).toEqual(["move-in-update"]);
  });
});

describe("a list", () => {
  const list = listOf(int);
  const envelope = (siblings = {}) => object({ items: keyed(list, "$body"), ...siblings }, ["items"]);
  const listing = (schema, ...parameters) => routes({ "GET /t": { parameters, ...gives(schema) } });
  const size = (name: string) => inQuery(name, withDefault(int, 20));

  test.each([
    { gains: "an envelope and a page size", next: listing(envelope(), size("per_page")), isPaged: true },
    { gains: "an envelope and a cursor", next: listing(envelope(), inQuery("cursor")), isPaged: true },
    {
      gains: "an envelope with a link to the next page",
      next: listing(envelope({ nextPageToken: str })),
      isPaged: true,
    },
    { gains: "a page size", next: listing(list, size("limit")), isPaged: true },
    { gains: "a limit with no default", next: listing(list, inQuery("limit", int)), isPaged: false },
    { gains: "an envelope with a count", next: listing(envelope({ count: int })), isPaged: false },
  ])("that gains $gains", ({ next, isPaged }) => {
    expect(adapting(listing(list), next).warnings).toEqual(isPaged ? ["list-now-paged"] : []);
  });

  test("that was paged before may gain an envelope", () => {
    expect(
      adapting(listing(list, size("limit")), listing(envelope({ next: str }), size("limit"))).verdict,
    ).toBe("adapted");
  });
});
