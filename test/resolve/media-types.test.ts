import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, keyed, listOf, object, ref, str } from "../support/documents.js";
import { answering, gives, outcome, sending, swagger, takes, V32 } from "../support/wire.js";

const JSON_TYPE = "application/json";
const version = (number: number) => `${JSON_TYPE}; version=${number}`;
const [A, B] = [object({ a: str }, ["a"]), object({ b: int }, ["b"])];
const content = (types) =>
  Object.fromEntries(Object.entries(types).map(([type, schema]) => [type, { schema }]));
const LOST = "risky: media-type-removed";
const ENCODING = "risky: encoding-changed";

describe("media types", () => {
  // The outcome for a request, and then for a response.
  test.each([
    ["a version is dropped", { [version(1)]: A, [version(2)]: B }, { [version(1)]: A }, LOST, LOST],
    [
      "a version gives way to a later one",
      { [version(1)]: A, [version(2)]: B },
      { [version(2)]: B, [version(3)]: B },
      LOST,
      LOST,
    ],
    ["the only version is replaced", { [version(1)]: A }, { [version(2)]: A }, LOST, LOST],
    ["the version parameter goes", { [version(1)]: A }, { [JSON_TYPE]: A }, LOST, LOST],
    ["a version parameter comes", { [JSON_TYPE]: A }, { [version(1)]: A }, LOST, "compatible"],
    [
      "a plain type becomes two versions",
      { [JSON_TYPE]: A },
      { [version(1)]: A, [version(2)]: B },
      LOST,
      LOST,
    ],
    [
      "an earlier version is added",
      { [version(2)]: B },
      { [version(1)]: A, [version(2)]: B },
      "compatible",
      "compatible",
    ],
    [
      "parameters are respelled",
      { "Text/Plain;A=1;b=2": str },
      { 'text/plain; b="2"; a=1; q=0.5': str },
      "same",
      "same",
    ],
    ["UTF-8 is spelled out", { [JSON_TYPE]: A }, { [`${JSON_TYPE};charset=UTF-8`]: A }, "same", "same"],
    [
      "the charset leaves UTF-8",
      { "text/csv; charset=utf-8": str },
      { "text/csv; charset=utf-16": str },
      LOST,
      LOST,
    ],
    ["the charset becomes UTF-8", { "text/csv; charset=ISO-8859-1": str }, { "text/csv": str }, LOST, LOST],
    [
      "a vendor type is added",
      { "application/vnd.v1+json": A },
      { "application/vnd.v1+json": A, "application/vnd.v2+json": B },
      "compatible",
      "compatible",
    ],
    [
      "HAL is added beside JSON",
      { [JSON_TYPE]: A },
      { [JSON_TYPE]: A, "application/hal+json": B },
      "compatible",
      "compatible",
    ],
    ["a wildcard is added", { [JSON_TYPE]: A }, { [JSON_TYPE]: A, "*/*": B }, "compatible", "compatible"],
    [
      "a wildcard is spelled out",
      { "*/*": A },
      { [JSON_TYPE]: A, "text/csv": str },
      "compatible",
      "compatible",
    ],
    [
      "the narrowest range counts",
      { "text/csv": str },
      { "text/*": str, "*/*": A },
      "compatible",
      "compatible",
    ],
  ])("%s", (_, old, next, request, response) => {
    expect([sending, answering].map((side) => outcome(side(content(old)), side(content(next))))).toEqual([
      request,
      response,
    ]);
  });

  test("each version is compared with its own schema", () => {
    const versions = (second) => answering(content({ [version(1)]: A, [version(2)]: second }));
    expect(outcome(versions(B), versions(A))).toBe("breaking: field-removed");
  });

  test("Swagger's produces may hold a charset", () => {
    const producing = (type: string) => swagger({ produces: [type], responses: { 200: { schema: str } } });
    expect(outcome(producing("text/plain"), producing("text/plain; charset=cp1252"))).toBe(LOST);
  });

  test("a body is converted by the version in its Content-Type", () => {
    const renamed = object({ z: keyed(str, "a") });
    const { request } = adapting(
      sending(content({ [version(1)]: object({ a: str }), [version(2)]: object({ a: str }) })),
      sending(content({ [version(1)]: object({ a: str }), [version(2)]: renamed })),
    );
    const sent = (type: string) => request("POST /t/1", { body: '{"a":"x"}', type }).body;
    expect([version(1), `${JSON_TYPE};charset=utf-8;Version="2"`, version(3)].map(sent)).toEqual([
      '{"a":"x"}',
      '{"z":"x"}',
      '{"a":"x"}',
    ]);
  });

  test("a new label for the same body is converted like the old one", () => {
    const renamed = object({ z: keyed(str, "a") }, ["z"]);
    const { response } = adapting(
      gives(A),
      answering(content({ [JSON_TYPE]: renamed, "application/vnd.x+json": renamed })),
    );
    expect(response("POST /t/1", '{"z":"x"}', { type: "application/vnd.x+json" })).toBe('{"a":"x"}');
  });
});

describe("xml", () => {
  const xml = (schema, name = "T", type = "application/xml") =>
    answering(content({ [type]: ref(name) }), { [name]: schema });
  const named = (schema, keyword) => object({ a: { ...schema, xml: keyword } });
  const list = listOf(str);

  test.each([
    ["an element is renamed", named(str, undefined), named(str, { name: "b" }), ENCODING],
    ["an attribute becomes an element", named(str, { attribute: true }), named(str, undefined), ENCODING],
    ["a namespace changes", named(str, { namespace: "urn:a" }), named(str, { namespace: "urn:b" }), ENCODING],
    ["a list is wrapped", named(list, undefined), named(list, { wrapped: true }), ENCODING],
    [
      "a list's items are renamed",
      named(list, {}),
      named(listOf({ ...str, xml: { name: "i" } }), {}),
      ENCODING,
    ],
    ["an element becomes text", named(str, {}), named(str, { nodeType: "text" }), ENCODING],
    [
      "a nested field changes",
      object({ o: named(str, {}) }),
      object({ o: named(str, { name: "b" }) }),
      ENCODING,
    ],
    ["the root is renamed", A, { ...A, xml: { name: "Other" } }, ENCODING],
    [
      "defaults are spelled out",
      named(str, undefined),
      { ...named(str, { name: "a", attribute: false }), xml: { name: "T" } },
      "same",
    ],
    [
      "a flag becomes a node type",
      named(str, { attribute: true }),
      named(str, { nodeType: "attribute" }),
      "same",
    ],
    [
      "wrapping becomes a node type",
      named(list, { wrapped: true }),
      named(list, { nodeType: "element" }),
      "same",
    ],
    [
      "an attribute is added",
      object({ id: int }),
      object({ id: int, a: { ...str, xml: { attribute: true } } }),
      "compatible",
    ],
  ])("%s", (_, old, next, expected) => {
    expect(outcome(xml(old), xml(next))).toBe(expected);
    expect(outcome(xml(old, "T", JSON_TYPE), xml(next, "T", JSON_TYPE))).toMatch(/same|compatible/);
  });

  test("a schema's name is the root's, unless xml gives one", () => {
    expect(outcome(xml(A), xml(A, "U"))).toBe(ENCODING);
    expect(outcome(xml(A), xml({ ...A, xml: { name: "T" } }, "U"))).toBe("same");
  });

  test("it counts in a Swagger request too", () => {
    const consuming = (schema) =>
      swagger({ consumes: ["text/xml"], parameters: [{ name: "b", in: "body", schema }] });
    expect(outcome(consuming(named(str, {})), consuming(named(str, { name: "b" })))).toBe(ENCODING);
  });
});

describe("encoding", () => {
  const schema = object({ file: { ...str, format: "binary" }, meta: A, tags: listOf(str) });
  const [MULTIPART, FORM] = ["multipart/form-data", "application/x-www-form-urlencoded"];
  const file = (contentType: string) => ({ file: { contentType } });

  test.each([
    [
      "a part takes fewer types",
      MULTIPART,
      file("image/png, image/gif"),
      file("image/png"),
      ENCODING,
      "compatible",
    ],
    ["a part takes a range", MULTIPART, file("image/png"), file("image/*"), "compatible", ENCODING],
    ["a file gains a type", MULTIPART, {}, file("image/png"), ENCODING, "compatible"],
    [
      "a JSON part becomes XML",
      MULTIPART,
      {},
      { meta: { contentType: "application/xml" } },
      ENCODING,
      ENCODING,
    ],
    [
      "a part needs a header",
      MULTIPART,
      {},
      { file: { headers: { "X-Sum": { required: true, schema: str } } } },
      ENCODING,
      ENCODING,
    ],
    ["a list becomes one part", MULTIPART, {}, { tags: { explode: false } }, ENCODING, ENCODING],
    [
      "defaults are spelled out",
      MULTIPART,
      {},
      { meta: { contentType: JSON_TYPE }, tags: { explode: true } },
      "same",
      "same",
    ],
    ["a form's field becomes JSON", FORM, {}, { meta: { contentType: JSON_TYPE } }, ENCODING, ENCODING],
    ["a form's list is joined", FORM, {}, { tags: { explode: false } }, "risky: construct-changed", ENCODING],
  ])("%s", (_, type, old, next, request, response) => {
    const outcomes = [sending, answering].map((side) =>
      outcome(side({ [type]: { schema, encoding: old } }), side({ [type]: { schema, encoding: next } })),
    );
    expect(outcomes).toEqual([request, response]);
  });

  test("a new part may have any encoding", () => {
    const old = sending({ [MULTIPART]: { schema: object({ meta: A, tags: listOf(str) }) } });
    expect(outcome(old, sending({ [MULTIPART]: { schema, encoding: file("image/png") } }))).toBe(
      "compatible",
    );
  });

  test("parts by position are compared", () => {
    const parts = (contentType: string) =>
      answering({ "multipart/mixed": { itemSchema: {}, itemEncoding: { contentType } } }, {}, V32);
    expect(outcome(parts("image/png"), parts("image/gif"))).toBe(ENCODING);
  });
});

describe("what a value holds", () => {
  const [CONSTRUCT, UNMET] = ["risky: construct-changed", "risky: constraint-unmet"];
  test.each([
    [{ contentEncoding: "base32" }, { contentEncoding: "base16" }, CONSTRUCT],
    [{}, { contentEncoding: "base64url" }, CONSTRUCT],
    [{}, { contentEncoding: "base64" }, UNMET],
    [{ contentMediaType: "image/png" }, { contentMediaType: "image/gif" }, CONSTRUCT],
    [{ format: "byte" }, { contentEncoding: "base64" }, "same"],
    [{ format: "binary" }, { contentMediaType: "application/octet-stream" }, "same"],
    [{ formatMinimum: "2020-01-01" }, { formatMinimum: "2024-01-01" }, CONSTRUCT],
    [
      { "x-kubernetes-validations": [{ rule: "a", message: "A" }] },
      { "x-kubernetes-validations": [{ rule: "a" }] },
      "same",
    ],
    [{ "x-internal": true, $comment: "a" }, { deprecated: true }, "same"],
  ])("%j and %j, either way round", (a, b, expected) => {
    for (const side of [takes, gives]) {
      const [first, second] = [a, b].map((keywords) => side(object({ v: { ...str, ...keywords } })));
      expect(outcome(first, second)).toEqual(expected);
      expect(outcome(second, first)).toEqual(expected);
    }
  });

  test.each([
    [[0.3], 0.1, "compatible"],
    [[0.07], 0.01, "compatible"],
    [[1e-7], 1e-8, "compatible"],
    [[0.2, 0.3], 0.6, "compatible"],
    [[0.1], 0.3, UNMET],
    [[0.25], 0.1, UNMET],
  ])("multiples of %j as multiples of %d", (units, unit, expected) => {
    const old = { type: "number", allOf: units.map((multipleOf) => ({ multipleOf })) };
    expect(outcome(takes(old), takes({ type: "number", multipleOf: unit }))).toBe(expected);
  });

  test("a decimal value fits its decimal step", () => {
    expect(
      outcome(takes({ type: "number", enum: [0.3, 0.7] }), takes({ type: "number", multipleOf: 0.1 })),
    ).toBe("compatible");
  });
});
