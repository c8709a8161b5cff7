// Which values of a body are taken for links. Here a rewritten link only gains a mark.
import { describe, expect, test } from "vitest";
import { hasOrigin } from "../../sidecar/exchange/urls.js";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument } from "../../src/contract/load.js";
import { parseContract } from "../../src/contract/validate.js";
import { createAdapter } from "../../src/convert/adapter.js";
import { newConvertContext } from "../../src/convert/api.js";
import { planLinks } from "../../src/resolve/links/link-plan.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { convertBody } from "../support/calls.js";
import { int, json, keyed, listOf, object, ref, str } from "../support/documents.js";
import { answering, gives, operation, sending, takes, V32, withParameter } from "../support/wire.js";

const uri = { type: "string", format: "uri" };
const marked = { type: "string", "x-link": true };
const mark = (sign: string) => (url: string) => (url.startsWith("/") ? sign + url : url);
const context = () => ({
  ...newConvertContext(),
  links: { response: mark("<"), request: mark(">"), namesake: mark("?") },
});

function linking(old, next = old, variant = "withLinks" as const) {
  const [view, provided] = [old, next].map((document) => contractFromDocument(structuredClone(document)));
  const plan = planLinks(resolveContracts(view, provided).plan, view, provided);
  const call = createAdapter(JSON.parse(JSON.stringify(plan)))
    .match("POST", "/t/1")
    .linking(variant);
  return {
    call,
    response: (body, type = "application/json", status = 200) =>
      convertBody(call.responseBody(status, type), body, context()),
    request: (body, type = "application/json") => convertBody(call.requestBody(type), body, context()),
  };
}

describe("a link", () => {
  test.each([
    ["uri", uri],
    ["uri-reference", { ...str, format: "uri-reference" }],
    ["url", { ...str, format: "url" }],
    ["x-link", marked],
    ["x-link with no type", { "x-link": true }],
    ["x-link beside a reference", { ...ref("Text"), "x-link": true }],
    ["x-link on a nullable union", { anyOf: [str, { type: "null" }], "x-link": true }],
  ])("is declared by %s, on either side or both", (_, schema) => {
    const document = (next) => gives(object({ next, text: ref("Text") }), { Text: { ...str } });
    const [linked, plain] = [document(schema), document({ ...str })];
    for (const [old, next] of [
      [linked, linked],
      [linked, plain],
      [plain, linked],
    ])
      expect(linking(old, next).response('{ "next" : "/a", "text":"/b"}')).toBe(
        '{ "next" : "</a", "text":"/b"}',
      );
  });

  test.each([
    ["the root", uri, '"@/a"'],
    ["a list", listOf(listOf(uri)), '[["@/a",null],["@/b"]]'],
    ["a marked list", { ...listOf(str), "x-link": true }, '["@/a"]'],
    ["a tuple", { type: "array", prefixItems: [str, uri], items: str }, '["/a","@/b","/c"]'],
    ["a map", object({ text: str }, [], { additionalProperties: uri }), '{"text":"/a","b":"@/b"}'],
    ["a pattern", object({}, [], { patternProperties: { _url$: uri } }), '{"a_url":"@/a","b":"/b"}'],
    ["a recursive type", ref("Node"), '{"url":"@/a","nodes":[{"nodes":[{"url":"@/b"}]}]}'],
    [
      "a union of kinds",
      listOf({ oneOf: [uri, ref("Node"), listOf(uri), int] }),
      '["@/a",{"url":"@/b"},["@/c"],1]',
    ],
    [
      "one branch of a tagged union",
      listOf({
        oneOf: [object({ kind: { const: "link" }, to: uri }), object({ kind: { const: "text" }, to: str })],
      }),
      '[{"to":"@/a","kind":"link"},{"to":"/b","kind":"text"}]',
    ],
    [
      "one branch of a union with no tag",
      listOf({ oneOf: [object({ rel: str, to: uri }, ["rel"]), object({ to: str })] }),
      '[{"to":"@/a","rel":"x"},{"to":"/b"}]',
    ],
  ])("is found in %s", (_, schema, body) => {
    const Node = object({ url: marked, nodes: listOf(ref("Node")) });
    const document = gives(schema, { Node });
    expect(linking(document).response(body.replaceAll("@", ""))).toBe(body.replaceAll("@", "<"));
  });

  test.each([
    [
      "renamed",
      object({ next: str }),
      object({ after: keyed(uri, "next") }),
      '{"after":"/a"}',
      '{"next":"</a"}',
    ],
    [
      "renamed from a link",
      object({ next: uri }),
      object({ after: keyed(str, "next") }),
      '{"after":"/a"}',
      '{"next":"</a"}',
    ],
    [
      "moved into an object",
      object({ next: keyed(str, "n") }),
      object({ page: object({ next: keyed(uri, "n") }) }),
      '{"page":{"next":"/a"}}',
      '{"next":"</a"}',
    ],
    [
      "moved out of an object",
      object({ page: object({ next: keyed(str, "n") }) }),
      object({ next: keyed(uri, "n") }),
      '{"next":"/a"}',
      '{"page":{"next":"</a"}}',
    ],
    [
      "beside a carried link",
      object({ next: uri }),
      object({ next: uri, more: keyed(uri, "m") }),
      '{"next":"/a","more":"/b"}',
      '{"next":"</a","#m":"/b"}',
    ],
  ])("is rewritten once where it is %s", (_, old, next, written, read) => {
    expect(linking(gives(old), gives(next)).response(written)).toBe(read);
  });

  test("is read through its escapes, and keeps its bytes if it stays", () => {
    const { response, call } = linking(gives(listOf(uri)));
    expect(response(String.raw`["\/a\/é","\u002fb\u0026\"", "x\u0041\/",1.0]`)).toBe(
      String.raw`["<\/a\/é","</b&\"", "x\u0041\/",1.0]`,
    );
    const unchanged = Buffer.from('["x","/\xff"]', "latin1");
    expect(call.responseBody(200, "application/json").convert([unchanged], context())).toBeUndefined();
    expect(response(JSON.stringify(Array(50_000).fill("/a")))).toBe(
      JSON.stringify(Array(50_000).fill("</a")),
    );
  });

  test("is rewritten in streams, in errors and in a success that is not declared", () => {
    const item = object({ url: marked });
    for (const schema of [item, listOf(item)]) {
      const lines = linking(answering({ "application/x-ndjson": { schema } }));
      expect(lines.response('{"url":"/a"}\nbroken\n', "application/x-ndjson")).toBe(
        '{"url":"</a"}\nbroken\n',
      );
    }
    const data = { type: "string", contentMediaType: "application/json", contentSchema: item };
    for (const media of [{ schema: item }, { itemSchema: object({ data }) }]) {
      const events = linking(answering({ "text/event-stream": media }, {}, V32));
      expect(events.response('data: {"url":"/a"}\n\n', "text/event-stream")).toBe('data: {"url":"</a"}\n\n');
    }
    const { response } = linking(
      operation({ responses: { 200: json(item), 404: json(object({ help: uri })) } }),
    );
    expect(response('{"url":"/a","help":"/b"}', "application/json", 404)).toBe('{"url":"/a","help":"</b"}');
    expect(response('{"url":"/a"}', "text/html", 201)).toBe('{"url":"</a"}');
  });

  test("that is too large to hold passes as it is", () => {
    const body = `{"a":"data:,${"x".repeat(5000)}","b":"b"}`;
    const links = { response: (url: string) => (hasOrigin(url) ? url : `/${url}`) };
    const stream = linking(gives(object({ a: uri, b: uri })))
      .call.responseBody(200, "application/json")
      .streaming.open({ ...newConvertContext(undefined, 1000), links });
    const output = body.match(/.{1,100}/g).map((chunk) => stream.push(Buffer.from(chunk)));
    expect(`${Buffer.concat([...output, stream.end()])}`).toBe(body.replace('"b"}', '"/b"}'));
  });

  test("is no reason to refuse a body, and does not excuse one that must be converted", () => {
    const old = gives(object({ next: uri, sum: int }));
    const optional = (next) => linking(old, next).call.responseBody(200, "application/json").optional;
    expect(optional(old)).toBe(true);
    expect(optional(gives(object({ next: uri, total: keyed(int, "sum") })))).toBe(false);
  });

  test("that only the producer declares is found by its key in a call that stays unconverted", () => {
    const echo = (schema) => operation({ requestBody: json(schema), responses: { 200: json(schema) } });
    const { response, request } = linking(
      echo(object({ next: str, sum: int })),
      echo(object({ after: keyed(marked, "next"), total: keyed(int, "sum") })),
      "linksOnly",
    );
    expect(response('{"next":"/a","sum":1}')).toBe('{"next":"</a","sum":1}');
    expect(request('{"next":"/a","sum":1}')).toBe('{"next":">/a","sum":1}');
  });

  test("costs an operation that has none nothing", () => {
    expect(linking(gives(object({ id: { ...str, format: "uuid" } }), { Unused: uri })).call).toBeUndefined();
  });
});

describe("a link that is written back", () => {
  test("is found in JSON, forms and queries", () => {
    const record = object({ owner: uri, text: str });
    expect(linking(takes(record)).request('{"owner":"/a","text":"/b"}')).toBe('{"owner":">/a","text":"/b"}');
    const form = "application/x-www-form-urlencoded";
    expect(linking(sending({ [form]: { schema: record } })).request("owner=/a&text=/b", form)).toBe(
      "owner=%3E%2Fa&text=/b",
    );
    const { call } = linking(withParameter({ name: "owner", in: "query", schema: marked }));
    const head = { method: "POST", target: "/t/1?text=/b&owner=/a", headers: [] };
    expect(call.requestHead(head, context()).target).toBe("/t/1?text=/b&owner=%3E%2Fa");
  });

  test("is looked for in a field that only a response declares a link", () => {
    const document = operation({
      requestBody: json(object({ owners: listOf(str), text: str })),
      responses: { 200: json(object({ owners: listOf(uri) })) },
    });
    expect(linking(document).request('{"owners":["/a"],"text":"/b"}')).toBe('{"owners":["?/a"],"text":"/b"}');
  });

  test("is found in a JSON Patch, which may still move it", () => {
    const type = "application/json-patch+json";
    const document = sending({ [type]: { schema: listOf({}) } });
    document.paths["/t/{id}"].get = { responses: { 200: json(object({ owner: marked, text: str })) } };
    const move = '{"op":"move","from":"/text","path":"/owner"}';
    expect(linking(document).request(`[{"op":"add","path":"/owner","value":"/a"},${move}]`, type)).toBe(
      `[{"op":"add","path":"/owner","value":">/a"},${move}]`,
    );
  });
});

test("x-link is part of the label, survives storage and gives no finding", () => {
  const [plain, first, second] = [
    [str, str],
    [marked, str],
    [str, marked],
  ].map(([a, b]) => {
    const record = object({ a, b, more: listOf(ref("Record")) });
    return contractFromDocument(
      operation(
        { requestBody: json(ref("Record")), responses: { 200: json(ref("Record")) } },
        { Record: record },
      ),
    );
  });
  expect(new Set([plain, first, second].map(labelOf)).size).toBe(3);
  expect(parseContract(JSON.stringify(first), labelOf(first))).toEqual(first);
  for (const [old, next] of [
    [plain, first],
    [first, plain],
    [first, second],
  ])
    expect(resolveContracts(old, next)).toMatchObject({ findings: [], plan: { steps: [] } });
});
