import { describe, expect, test } from "vitest";
import { contractFromDocument } from "../../src/contract/load.js";
import { newConvertContext } from "../../src/convert/api.js";
import { adapting } from "../support/calls.js";
import { api, int, keyed, listOf, object, ref, str } from "../support/documents.js";
import { answering, gives, operation, outcome, takes, V32, withParameter } from "../support/wire.js";

const [sum, total] = [object({ sum: int }), object({ total: keyed(int, "sum") })];

test.each(["3.3.0", "3.10.1", "4.0.0", "2.1", "3.x"])("version %s is refused", (openapi) => {
  expect(() => contractFromDocument({ openapi })).toThrow(`OpenAPI ${openapi} is not supported`);
});

describe("streams", () => {
  const EVENTS = "text/event-stream";
  const holding = (contentSchema) => ({ ...str, contentMediaType: "application/json", contentSchema });
  const event = (data, name = str) => object({ event: name, data }, ["data"]);
  const items = (itemSchema, type = EVENTS) => answering({ [type]: { itemSchema } }, {}, V32);
  const older = (schema, type = EVENTS) => answering({ [type]: { schema } });

  /** Byte by byte, so that no conversion can depend on where a chunk ends. */
  function streamed(old, next, text: string, type = EVENTS) {
    const { verdict, callOf } = adapting(old, next);
    const stream = callOf("POST /t/1").responseBody(200, type).open(newConvertContext());
    const chunks = [...Buffer.from(text)].map((byte) => stream.push(Buffer.of(byte)));
    return [verdict, Buffer.concat([...chunks, stream.end()]).toString()];
  }

  test.each([
    ["contentSchema", items(event(holding(sum))), items(event(holding(total)))],
    ["the data's own schema", items(event(sum)), items(event(total))],
    [
      "a list of events",
      answering({ [EVENTS]: { schema: listOf(event(holding(sum))) } }, {}, V32),
      items(event(holding(total))),
    ],
    ["an older view of the data", older(sum), items(event(holding(total)))],
    ["an older view of the event", older(event(sum)), items(event(holding(total)))],
    ["an older producer", items(object({ data: holding(sum) }, ["data"])), older(total)],
    ["an itemSchema that is only the data", items(sum), items(total)],
  ])("an event's data is converted, described by %s", (_, old, next) => {
    const text = (name: string) =>
      `: hi\r\nid: 7\r\nevent: é\r\ndata: {"${name}":12345678901234567890}\r\n\r\ndata: [DONE]\n\n`;
    expect(streamed(old, next, text("total"))).toEqual(["adapted", text("sum")]);
  });

  test("an event's name picks its schema, and may be renamed", () => {
    const paid = { enum: ["paid"], "x-enum-keys": { paid: "billed" } };
    const union = (name, data) =>
      items({
        oneOf: [event(holding(data), name), event(holding(object({ total: int })), { const: "seen" })],
        required: ["event"],
      });
    const seen = 'data: {"total":1}\nevent: seen\n\n';
    expect(
      streamed(
        union({ const: "billed" }, sum),
        union(paid, total),
        `event: paid\ndata: {"total":\ndata: 5}\n\n${seen}`,
      ),
    ).toEqual(["adapted", `event: billed\ndata: {"sum":5}\n\n${seen}`]);
  });

  test("a break inside the data is seen", () => {
    expect(outcome(items(event(holding(sum))), items(event(holding(object({ n: int })))))).toBe(
      "breaking: field-removed",
    );
  });

  test("a list of lines is the same as its itemSchema", () => {
    expect(outcome(older(listOf(sum), "application/jsonl"), items(sum, "application/jsonl"))).toBe("same");
  });

  test("a JSON sequence is converted", () => {
    const type = "application/json-seq";
    const text = (name: string) => `\x1e{"${name}":1}\n\x1e{\n  "${name}": 2\n}\n\x1e {"${name}":\n 3}\n`;
    expect(streamed(items(sum, type), items(total, type), text("total"), type)).toEqual([
      "adapted",
      text("sum"),
    ]);
  });
});

describe("additionalOperations", () => {
  const purging = (path: string, method = "PURGE") =>
    api(
      { [path]: { additionalOperations: { [method]: { operationId: "purge", "x-key": "purge" } } } },
      {},
      V32,
    );

  test("are compared and routed", () => {
    expect(outcome(purging("/cache"), api({}))).toBe("breaking: operation-removed");
    expect(adapting(purging("/cache"), purging("/v2/cache")).request("PURGE /cache").line).toBe(
      "PURGE /v2/cache",
    );
  });

  test("refuse a method that cannot be stored", () => {
    expect(() => contractFromDocument(purging("/cache", "A_1"))).toThrow('The method "A_1" is not supported');
  });
});

describe("querystring", () => {
  const query = (schema, type = "application/x-www-form-urlencoded", encoding = {}) =>
    withParameter({ name: "all", in: "querystring", content: { [type]: { schema, encoding } } }, V32);
  const ids = object({ ids: listOf(int) });

  test.each([
    [
      "is the same as its fields",
      withParameter({ name: "sum", in: "query", schema: int }),
      query(sum),
      "same",
    ],
    [
      "needs a new member",
      query(sum),
      query(object({ sum: int, b: str }, ["b"])),
      "breaking: parameter-required",
    ],
    ["joins a list", query(ids), query(ids, undefined, { ids: { explode: false } }), "adapted"],
    [
      "is JSON that changes",
      query(sum, "application/json"),
      query(total, "application/json"),
      "risky: construct-changed",
    ],
    [
      "is a map that changes",
      query({ additionalProperties: str }),
      query({ additionalProperties: int }),
      "risky: construct-changed",
    ],
  ])("%s", (_, old, next, expected) => {
    expect(outcome(old, next)).toBe(expected);
  });

  test("is known in any letter case", () => {
    const [parameter] = query(sum).paths["/t/{id}"].post.parameters;
    expect(outcome(query(sum), withParameter({ ...parameter, in: "queryString" }, V32))).toBe("same");
  });

  test("has its members renamed", () => {
    expect(adapting(query(sum), query(total)).request("POST /t/1?sum=5").line).toBe("POST /t/1?total=5");
  });
});

describe("defaultMapping", () => {
  const pets = (side, defaultMapping: string | undefined, Cat = sum, Other = sum) =>
    side(
      { oneOf: [ref("Cat"), ref("Other")], discriminator: { propertyName: "kind", defaultMapping } },
      { Cat: { ...Cat }, Other: { ...Other } },
      V32,
    );

  test("makes the tag optional", () => {
    expect(outcome(pets(takes, "Other"), pets(takes, undefined))).toBe("breaking: field-now-required");
    expect(outcome(pets(takes, undefined), pets(takes, "Other"))).toBe("compatible");
    expect(outcome(pets(gives, undefined), pets(gives, "#/components/schemas/Other"))).toBe(
      "breaking: field-now-optional",
    );
  });

  test("takes the values with no tag or an unknown one", () => {
    const { verdict, request } = adapting(pets(takes, "Other"), pets(takes, "Other", sum, total));
    const bodies = ['{"sum":1}', '{"kind":"Fish","sum":1}', '{"kind":"Cat","sum":1}'];
    expect([verdict, ...bodies.map((body) => request("POST /t/1", { body }).body)]).toEqual([
      "adapted",
      '{"total":1}',
      '{"kind":"Fish","total":1}',
      '{"kind":"Cat","sum":1}',
    ]);
  });
});

test("a media type may be a component", () => {
  const content = { "application/json": { $ref: "#/components/mediaTypes/M" } };
  const shared = (schema) =>
    operation(
      { parameters: [{ name: "f", in: "query", content }] },
      {},
      { ...V32, components: { mediaTypes: { M: { schema } } } },
    );
  expect(outcome(shared(sum), shared(total))).toBe("adapted");
});
