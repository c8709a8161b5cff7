import { describe, expect, test } from "vitest";
import { newConvertContext } from "../../src/convert/api.js";
import { adapting } from "../support/calls.js";
import { api, int, json, keyed, listOf, object, str } from "../support/documents.js";

const parameter = (name: string, location: string, schema = str, more = {}) => ({
  name,
  in: location,
  schema,
  ...more,
});
const route = (line: string, parameters = [], more = {}) => {
  const [method, path] = line.split(" ");
  return api({
    [path]: { [method.toLowerCase()]: { operationId: "op", parameters, responses: { 200: {} }, ...more } },
  });
};
const was = (key: string) => ({ "x-key": key });

describe("routes", () => {
  test("a renamed route keeps its encoding, repeats and order", () => {
    const { request } = adapting(route("GET /files/{name}"), route("POST /v2/blobs/{name}/read"));
    expect(request("GET /files/a%2Fb%zz?c=fr&&c=es&flag&x=%7e+").line).toBe(
      "POST /v2/blobs/a%2Fb%zz/read?c=fr&&c=es&flag&x=%7e+",
    );
    expect(request("GET /files/a/?").line).toBe("POST /v2/blobs/a/read/?");
  });

  test("a call that needs nothing gets its own head back", () => {
    const head = { method: "GET", target: "/a/1?x=1", headers: [] };
    const { callOf, verdict } = adapting(route("GET /a/{id}"), route("GET /a/{other}"));
    expect(callOf("GET /a/1").requestHead(head, newConvertContext())).toBe(head);
    expect(verdict).toBe("same");
  });

  test("path parameters match by position under a new base path, and by key when they change places", () => {
    expect(
      adapting(route("GET /v1/a/{x}/{y}"), route("GET /v2/a/{p}/{q}")).request("GET /v1/a/1/2").line,
    ).toBe("GET /v2/a/1/2");
    const swapped = adapting(
      route("GET /a/{x}/{y}"),
      route("GET /a/{p}/{q}", [parameter("p", "path", {}, was("y")), parameter("q", "path", {}, was("x"))]),
    );
    expect(swapped.request("GET /a/1/2").line).toBe("GET /a/2/1");
    expect(swapped.verdict).toBe("adapted");
  });

  test("a fixed segment becomes the value of the parameter that replaces it", () => {
    const { request, verdict } = adapting(
      route("GET /users/me/posts"),
      route("GET /users/{user}/posts", [], was("op")),
    );
    expect(request("GET /users/me/posts").line).toBe("GET /users/me/posts");
    expect(verdict).toBe("adapted");
  });

  test("the most specific template wins, and HEAD follows GET", () => {
    const paths = (prefix: string) =>
      api(
        Object.fromEntries(
          ["/f/{id}", "/f/search", "/f/{id}.json", "/é"].map((path) => [
            prefix + path,
            { get: { operationId: path } },
          ]),
        ),
      );
    const { callOf, request } = adapting(paths(""), paths("/new"));
    expect(
      ["/f/1", "/f/search", "/f/1.json", "/%C3%A9", "/f/1/2", "/f//"].map(
        (path) => callOf(`GET ${path}`)?.plan.name,
      ),
    ).toEqual(["/f/{id}", "/f/search", "/f/{id}.json", "/é", undefined, undefined]);
    expect(request("HEAD /f/1").line).toBe("HEAD /new/f/1");
    expect(adapting(route("GET /a"), route("POST /a")).callOf("HEAD /a")).toBeUndefined();
  });

  test("a route that still exists wins over a reshuffled operationId, and a key wins over both", () => {
    const paths = (a, b) => api({ "/a": { get: a }, "/b": { get: b } });
    const old = paths({ operationId: "get_1" }, { operationId: "get_2" });
    expect(adapting(old, paths({ operationId: "get_2" }, { operationId: "get_1" })).verdict).toBe("same");
    expect(adapting(old, paths(was("GET /b"), was("get_1"))).request("GET /a").line).toBe("GET /b");
    const based = (document) => ({ ...document, servers: [{ url: "https://example.com/api/" }] });
    expect(
      adapting(based(api({ "/a": { get: {} } })), based(api({ "/c": { get: was("GET /a") } }))).request(
        "GET /api/a",
      ).line,
    ).toBe("GET /api/c");
  });

  test("a link is put in the consumer's terms", () => {
    const { adapter } = adapting(
      route("GET /a/{id}", [parameter("top", "query")]),
      route("GET /b/{id}", [parameter("limit", "query", str, was("top"))]),
    );
    expect(["/b/x%2F?limit=5&p=2", "/elsewhere"].map((link) => adapter.targets.toConsumer(link))).toEqual([
      "/a/x%2F?top=5&p=2",
      "/elsewhere",
    ]);
  });
});

describe("parameters", () => {
  test("renamed query parameters, headers and cookies stay in place, even when two swap", () => {
    const { request } = adapting(
      route("GET /a", [
        parameter("a", "query"),
        parameter("b", "query"),
        parameter("X-Old", "header"),
        parameter("sid", "cookie"),
      ]),
      route("GET /a", [
        parameter("a", "query", str, was("b")),
        parameter("b", "query", str, was("a")),
        parameter("X-New", "header", str, was("X-Old")),
        parameter("session", "cookie", str, was("sid")),
      ]),
    );
    expect(
      request("GET /a?a=1&z=%20&b=2&%61=3", {
        headers: ["x-OLD", "caf\xe9", "Accept", "*/*", "Cookie", "t=1; sid=a%3D"],
      }),
    ).toMatchObject({
      line: "GET /a?b=1&z=%20&a=2&b=3",
      headers: ["x-new", "caf\xe9", "Accept", "*/*", "cookie", "t=1; session=a%3D"],
    });
  });

  test("a declared parameter wins over an undeclared one of its new name", () => {
    const { request } = adapting(
      route("GET /a", [parameter("top", "query")]),
      route("GET /a", [parameter("limit", "query", str, was("top"))]),
    );
    expect(request("GET /a?limit=9&top=1").line).toBe("GET /a?limit=1");
    expect(request("GET /a?limit=9").line).toBe("GET /a?limit=9");
  });

  test("defaults are filled, lists are restyled and enum values are renamed", () => {
    const sort = (more) => parameter("sort", "query", { type: "string", ...more });
    const { request } = adapting(
      route("GET /a", [parameter("ids", "query", listOf(int)), sort({ enum: ["up", "down"] })]),
      route("GET /a", [
        parameter("ids", "query", listOf(int), { explode: false }),
        sort({ enum: ["a sc", "down"], "x-enum-keys": { "a sc": "up" } }),
        parameter("v", "query", { ...int, default: 2 }, { required: true }),
      ]),
    );
    expect(request("GET /a?ids=1&sort=up&ids=2").line).toBe("GET /a?ids=1,2&sort=a%20sc&v=2");
    expect(request("GET /a?v=3&sort=down").line).toBe("GET /a?v=3&sort=down");
  });

  test("fields are renamed inside deepObject and JSON parameters", () => {
    const both = (name: string) => {
      const filter = object({ [name]: keyed(str, "colour") });
      return route("GET /a", [
        parameter("f", "query", filter, { style: "deepObject" }),
        { name: "j", in: "query", ...json(filter) },
      ]);
    };
    expect(
      adapting(both("colour"), both("hue")).request('GET /a?f[colour]=red&f[x]=1&j={"colour":"red"}').line,
    ).toBe("GET /a?f%5Bhue%5D=red&f[x]=1&j=%7B%22hue%22%3A%22red%22%7D");
  });

  test("a parameter moves between path, query and header as text", () => {
    const required = { required: true };
    const { request, verdict } = adapting(
      route("GET /a/{id}", [
        parameter("id", "path"),
        parameter("tenant", "query", str, required),
        parameter("note", "query"),
      ]),
      route("GET /{t}/a", [
        parameter("id", "query", str, { ...was("id"), ...required }),
        parameter("t", "path", str, was("tenant")),
        parameter("X-Note", "header", str, was("note")),
      ]),
    );
    expect(verdict).toBe("adapted");
    expect(request("GET /a/x%26y+z?tenant=a/b+c&note=%C3%A9")).toMatchObject({
      line: "GET /a%2Fb%20c/a?id=x%26y%2Bz",
      headers: ["x-note", "\xc3\xa9"],
    });
    for (const query of ["tenant=..", "tenant=", "note=1", "tenant=a&note=x%0D%0AEvil:1"]) {
      expect(() => request(`GET /a/1?${query}`), query).toThrow(
        expect.objectContaining({ fault: "unconvertible" }),
      );
    }
  });

  test("parameters move into a new body and back out, with every digit", () => {
    const inQuery = route("GET /a", [
      parameter("id", "query", int, { required: true }),
      parameter("tags", "query", listOf(str)),
    ]);
    const body = object({ n: keyed(int, "id"), labels: keyed(listOf(str), "tags") }, ["n"]);
    const inBody = route("POST /a", [], { requestBody: { ...json(body), required: true } });
    const [there, back] = [adapting(inQuery, inBody), adapting(inBody, inQuery)];
    expect(there.verdict).toBe("adapted");
    expect(back.warnings).toEqual(["move-loses-value"]);
    const sent = there.request("GET /a?id=9007199254740993&tags=%22&tags=7&other=1");
    expect(sent).toEqual({
      line: "POST /a?other=1",
      headers: ["content-type", "application/json"],
      body: '{"n":9007199254740993,"labels":["\\"","7"]}',
    });
    expect(back.request(sent.line, sent)).toEqual({
      line: "GET /a?other=1&tags=%22&tags=7&id=9007199254740993",
      headers: [],
      body: "",
    });
    expect(there.request('GET /a?id=1,"admin":true').body).toBe('{"n":"1,\\"admin\\":true"}');
  });

  test("a field moves to the path and the rest of the body stays", () => {
    const taking = (line: string, parameters, properties) =>
      route(line, parameters, {
        requestBody: { ...json(object(properties, Object.keys(properties))), required: true },
      });
    const { request, verdict } = adapting(
      taking("PUT /a", [], { id: int, x: int }),
      taking("PUT /a/{id}", [parameter("id", "path", int, was("id"))], { y: keyed(int, "x") }),
    );
    expect(verdict).toBe("adapted");
    expect(request("PUT /a", { body: '{"id":5,"x":1.0}' })).toMatchObject({
      line: "PUT /a/5",
      body: '{"y":1.0}',
    });
  });

  test("response headers are renamed", () => {
    const answering = (name: string) =>
      route("GET /a", [], {
        responses: { 200: { headers: { [name]: { schema: int, ...was("X-Total") } } } },
      });
    const call = adapting(answering("X-Total"), answering("X-Count")).callOf("GET /a");
    expect(call.responseHeaders(200, ["X-Count", "3", "Set-Cookie", "a=1"], newConvertContext())).toEqual([
      "x-total",
      "3",
      "Set-Cookie",
      "a=1",
    ]);
  });
});

test("a response is converted by its status, then its range, then the default", () => {
  const answering = (suffix: string) =>
    route("GET /a", [], {
      responses: Object.fromEntries(
        ["200", "404", "4XX", "default"].map((status) => [
          status,
          json(object({ [suffix ? "x" : status]: keyed(int, "k") })),
        ]),
      ),
    });
  const { response } = adapting(answering(""), answering("new"));
  expect([200, 404, 409, 500, 201].map((status) => response("GET /a", '{"x":1}', { status }))).toEqual([
    '{"200":1}',
    '{"404":1}',
    '{"4XX":1}',
    '{"default":1}',
    '{"200":1}',
  ]);
  expect(
    ["Application/JSON; charset=UTF-8", "application/problem+json", "text/plain"].map((type) =>
      response("GET /a", '{"x":1}', { type }),
    ),
  ).toEqual(['{"200":1}', '{"200":1}', '{"200":1}']);
});

test("a plan that is compiled ahead in slices converts the same, also halfway through", () => {
  const answering = (name: string) =>
    route("GET /a", [], {
      responses: {
        200: json(listOf(object({ [name]: keyed(listOf(object({ [name]: keyed(int, "k") })), "k") }))),
      },
    });
  for (const slices of [1, 99]) {
    const { adapter, response } = adapting(answering("a"), answering("b"));
    const done = Array.from({ length: slices }, () => adapter.prepare(-1));
    expect(done[0]).toBe(false);
    expect(done.at(-1)).toEqual(slices > 1);
    expect(response("GET /a", '[{"b":[{"b":1}]}]')).toBe('[{"a":[{"a":1}]}]');
  }
});
