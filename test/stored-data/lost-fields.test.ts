// A field that the consumer does not know survives its writes, or the gate warns.
import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, keyed, listOf, object, ref, str } from "../support/documents.js";
import { FORM, gives, JSON_PATCH, MERGE_PATCH, record, routes, takes } from "./documents.js";

const LOST = ["write-back-loses-field"];
const FLAT = [object({ name: str }), object({ name: str, note: str })];
const NESTED = FLAT.map((inner) => object({ title: str, inner }));
const pair = (versions, document, policy = "carry", options = {}) =>
  adapting(document(versions[0]), document(versions[1]), policy, options);

describe("under restore, the sidecar completes", () => {
  test.each([
    {
      title: "a PUT whose read has an envelope and an id",
      read: (T) => object({ data: object({ id: int, ...T.properties }) }),
      current: '{"data":{"id":1,"note":"n"}}',
    },
    {
      title: "a PUT whose read has two envelopes",
      read: (T) => object({ data: object({ item: T }) }),
      current: '{"data":{"item":{"note":"n"}}}',
    },
    { title: "a POST that replaces", line: "POST /t/{id}", read: (T) => T, current: '{"note":"n"}' },
  ])("$title", ({ line = "PUT /t/{id}", read, current }) => {
    const { write, verdict } = pair(FLAT, (T) => record(T, { line, read: read(T) }), "restore");
    expect(verdict).toBe("adapted");
    expect(write(line.replace("{id}", "1"), '{"name":"b"}', current).body).toBe('{"name":"b","note":"n"}');
  });

  test("a PUT that has an envelope of its own", () => {
    const { write } = pair(FLAT, (T) => record(T, { sent: object({ user: ref("T") }) }), "restore");
    expect(write("PUT /t/1", '{"user":{"name":"b"}}', '{"note":"n"}').body).toBe(
      '{"user":{"name":"b","note":"n"}}',
    );
  });

  test("the nested objects of a plain PATCH, and reads only for those", () => {
    const { write } = pair(NESTED, (T) => record(T, { line: "PATCH /t/{id}" }), "restore");
    const current = '{"title":"t","inner":{"note":"n"}}';
    expect(write("PATCH /t/1", '{"inner":{"name":"b"}}', current).body).toBe(
      '{"inner":{"name":"b","note":"n"}}',
    );
    expect(write("PATCH /t/1", '{"title":"b"}', current)).toEqual({ reads: false, body: '{"title":"b"}' });
  });

  test("an object that a move builds in a PATCH, which is risky under any other policy", () => {
    const versions = [
      object({ city: str, zip: str }),
      object({ address: object({ city: keyed(str, "city"), zip: keyed(str, "zip") }) }),
    ];
    const patching = (T) => record(T, { line: "PATCH /t/{id}" });
    const { write, verdict } = pair(versions, patching, "restore");
    expect(verdict).toBe("adapted");
    expect(write("PATCH /t/1", '{"city":"b"}', '{"address":{"city":"a","zip":"z"}}').body).toBe(
      '{"address":{"city":"b","zip":"z"}}',
    );
    expect(pair(versions, patching).warnings).toEqual(["move-in-update"]);
  });

  test("the siblings of $body, which carry cannot bring back", () => {
    const versions = [FLAT[0], object({ spec: keyed(FLAT[0], "$body"), labels: listOf(str) }, ["spec"])];
    const { write } = pair(versions, record, "restore");
    expect(write("PUT /t/1", '{"name":"b"}', '{"spec":{},"labels":["x"]}').body).toBe(
      '{"spec":{"name":"b"},"labels":["x"]}',
    );
    expect(pair(versions, record).warnings).toEqual(LOST);
  });
});

test.each([
  { versions: FLAT, write: { line: "PUT /t/{id}" }, lostUnder: ["strip"] },
  { versions: FLAT, write: { line: "POST /t/{id}" }, lostUnder: ["strip"] },
  { versions: FLAT, write: { line: "PUT /t/{id}", type: FORM }, lostUnder: ["carry", "strip", "restore"] },
  { versions: FLAT, write: { line: "PUT /t" }, lostUnder: ["strip", "restore"] },
  { versions: FLAT, write: { line: "POST /t" }, lostUnder: [] },
  { versions: FLAT, write: { line: "PATCH /t/{id}" }, lostUnder: [] },
  { versions: NESTED, write: { line: "PATCH /t/{id}" }, lostUnder: ["strip"] },
  { versions: NESTED, write: { line: "PATCH /t/{id}", type: MERGE_PATCH }, lostUnder: [] },
  { versions: NESTED, write: { line: "PATCH /t/{id}", type: JSON_PATCH }, lostUnder: ["strip", "restore"] },
])("a new field is lost by $write under $lostUnder", ({ versions, write, lostUnder }) => {
  const loses = (policy: string) => pair(versions, (T) => record(T, write), policy).warnings.length > 0;
  expect(["carry", "strip", "restore"].filter(loses)).toEqual(lostUnder);
});

describe("under carry, a field is lost", () => {
  test("if the read does not return it", () => {
    expect(pair(FLAT, (T) => record(T, { read: FLAT[0] })).warnings).toEqual(LOST);
  });

  test("if the consumer never reads the record", () => {
    expect(adapting(routes({ "PUT /t/{id}": takes(FLAT[0]) }), record(FLAT[1])).warnings).toEqual(LOST);
  });

  test("if a list of summaries lacks it, which the consumer cannot tell from records", () => {
    const listing = (T) =>
      routes({ "GET /t": gives(listOf(FLAT[0])), "GET /t/{id}": gives(T), "PUT /t/{id}": takes(T) });
    expect(pair(FLAT, listing).warnings).toEqual(LOST);
  });

  test("if the consumer knows it only as one that it reads", () => {
    const versions = [object({ name: str, note: { ...str, readOnly: true } }), FLAT[1]];
    expect(pair(versions, record).warnings).toEqual(LOST);
    expect(pair(FLAT, (T) => record(T, { read: FLAT[1] })).warnings).toEqual(LOST);
  });

  test("but not if the document shows no record at all", () => {
    expect(pair(FLAT, (T) => routes({ "PUT /t/{id}": takes(T) })).verdict).toBe("compatible");
  });
});

describe.each(["strip", "restore"])("an app under %s gets no carried member", (policy) => {
  const T = object({
    "#text": str,
    b: int,
    parts: listOf(object({ n: int })),
    tags: { type: "object", additionalProperties: int },
  });
  const sent = '{"#k":1,"#text":"t","parts":[{"n":1,"#j":{}}],"tags":{"#1":1},"other":2}';
  const seen = '{"#text":"t","parts":[{"n":1}],"tags":{"#1":1},"other":2}';

  test("in a response or a request, also where the contracts are equal", () => {
    expect(adapting(record(T), record(T), policy).response("GET /t/1", sent)).toBe(seen);
    const { request, verdict } = adapting(record(T), record(T), "carry", { producerPolicy: policy });
    expect(request("PUT /t/1", { body: sent }).body).toBe(seen);
    expect(verdict).toBe("same");
  });

  test("in a form or a stream", () => {
    const form = record(T, { type: FORM });
    const { request } = adapting(form, form, "carry", { producerPolicy: policy });
    expect(request("PUT /t/1", { body: "%23k=1&b=2", type: FORM }).body).toBe("b=2");
    const type = "application/x-ndjson";
    const stream = routes({ "GET /t": { responses: { 200: { content: { [type]: { schema: T } } } } } });
    expect(adapting(stream, stream, policy).response("GET /t", `${sent}\nnot JSON\n`, { type })).toBe(
      `${seen}\nnot JSON\n`,
    );
  });

  test("when an undeclared member has to yield its name", () => {
    const { response } = adapting(record(object({ a: int })), record(object({ b: keyed(int, "a") })), policy);
    expect(response("GET /t/1", '{"a":2,"b":1}')).toBe('{"a":1}');
  });
});
