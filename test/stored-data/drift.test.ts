// Bodies that stray from their documents are converted if they plainly belong to them, and refused if the pin is stale.
import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, json, keyed, listOf, object, ref, str } from "../support/documents.js";
import { FORM, fault, JSON_PATCH, record, routes, thrownBy, withDefault } from "./documents.js";

const VERSIONS = [object({ sum: int }), object({ total: keyed(int, "sum") })];
const pair = (document, versions = VERSIONS) => adapting(document(versions[0]), document(versions[1]));

test.each([FORM, "text/plain;charset=UTF-8", "text/html", "application/octet-stream", ""])(
  "JSON that is labelled %j is converted, and other text is not",
  (type) => {
    const { request, response } = pair(record);
    expect(request("PUT /t/1", { body: ' {"sum":5}', type }).body).toBe(' {"total":5}');
    expect(response("GET /t/1", '{"total":5}', { type })).toBe('{"sum":5}');
    for (const text of ["total=5", '{"total":5', "[2] total"])
      expect(response("GET /t/1", text, { type })).toBe(text);
  },
);

test("a body that may be a form or JSON is converted as what it is", () => {
  const { request } = pair((T) =>
    routes({ "POST /t": { requestBody: { content: { ...json(T).content, ...json(T, FORM).content } } } }),
  );
  expect(request("POST /t", { body: "sum=5", type: FORM }).body).toBe("total=5");
  expect(request("POST /t", { body: '{"sum":5}', type: FORM }).body).toBe('{"total":5}');
});

test("a type that is declared as something else is not taken for the JSON", () => {
  const { response } = pair((T) =>
    routes({
      "GET /t": {
        responses: { 200: { content: { ...json(T).content, ...json(str, "text/plain").content } } },
      },
    }),
  );
  expect(response("GET /t", '{"total":5}', { type: "text/plain" })).toBe('{"total":5}');
});

test("lines of JSON are converted where the contract has a list", () => {
  const { response } = pair((T) => record(T, { read: listOf(ref("T")) }));
  expect(response("GET /t/1", '{"total":1}\n{"total":2}\n', { type: "application/x-ndjson" })).toBe(
    '{"sum":1}\n{"sum":2}\n',
  );
});

test("a success that is not declared follows the usual one, unless it is declared as something else", () => {
  const answering = (T, more = {}) => routes({ "POST /t": { responses: { 201: json(T), ...more } } });
  const { response } = adapting(
    answering(VERSIONS[0]),
    answering(VERSIONS[1], { 202: json(object({ total: str })), 203: json(VERSIONS[1]) }),
  );
  const seen = Object.fromEntries(
    [200, 202, 203, 400].map((status) => [status, response("POST /t", '{"total":5}', { status })]),
  );
  expect(seen).toEqual({ 200: '{"sum":5}', 202: '{"total":5}', 203: '{"sum":5}', 400: '{"total":5}' });
});

describe("a request with the producer's new name and without the pinned one is refused", () => {
  const nested = VERSIONS.map((line) => object({ lines: listOf(line) }));
  const defaulted = [VERSIONS[0], object({ total: keyed(withDefault(int, 0), "sum") }, ["total"])];
  const wrapped = [VERSIONS[0], object({ data: keyed(VERSIONS[0], "$body") }, ["data"])];
  const moved = [VERSIONS[0], object({ price: object({ total: keyed(int, "sum") }) })];

  test.each([
    { place: "a body", body: '{"total":7}' },
    { place: "a list's element", versions: nested, body: '{"lines":[{"sum":1},{"total":7}]}' },
    { place: "a field that has a default", versions: defaulted, body: '{"total":7}' },
    { place: "a field that has moved", versions: moved, body: '{"price":{"total":7}}' },
    { place: "an envelope", versions: wrapped, body: '{"data":{"sum":7}}' },
    { place: "mislabelled JSON", body: '{"total":7}', label: "text/plain" },
    { place: "a form", type: FORM, body: "total=7" },
    { place: "a JSON Patch", type: JSON_PATCH, body: '[{"op":"add","path":"/total","value":7}]' },
  ])("in $place", ({ versions, type, body, label = type }) => {
    const { request } = pair((T) => record(T, { type }), versions);
    expect(thrownBy(() => request("PUT /t/1", { body, type: label }))).toEqual(fault("stale-pin"));
  });

  test("with an error that names it, and not if both names are there", () => {
    expect(() => pair(record).request("PUT /t/1", { body: '{"total":7}' })).toThrow('has "total"');
    expect(pair(record).request("PUT /t/1", { body: '{"total":7,"sum":1}' }).body).toBe(
      '{"#total":7,"total":1}',
    );
    const { request } = pair((T) => record(T, { type: FORM }));
    expect(request("PUT /t/1", { body: "total=7&sum=1", type: FORM }).body).toBe("%23total=7&total=1");
  });
});
