// A call reaches the operation that was meant, or the gate warns.
import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, keyed, object } from "../support/documents.js";
import { fault, gives, routes, takes, thrownBy } from "./documents.js";

const one = (line: string, operation = {}, more = {}) => routes({ [line]: operation }, {}, more);
const withId = (line: string, more = {}) => one(line, { operationId: "op", ...more });
const under = (...urls: string[]) => ({ servers: urls.map((url) => ({ url })) });

describe("path parameters", () => {
  test.each([
    { old: "/t/{from}/{to}", next: "/t/{to}/{from}", sent: "/t/1/2", reached: "/t/2/1", warnings: [] },
    {
      old: "/v1/t/{from}/{to}",
      next: "/v2/t/{to}/{from}",
      sent: "/v1/t/1/2",
      reached: "/v2/t/2/1",
      warnings: [],
    },
    {
      old: "/u/{id}/p/{post}",
      next: "/u/{user}/p/{id}",
      sent: "/u/1/p/2",
      reached: "/u/1/p/2",
      warnings: [],
    },
    {
      old: "/t/{from}/{to}",
      next: "/t/{target}/{from}",
      sent: "/t/1/2",
      reached: "/t/2/1",
      warnings: ["route-unconfirmed"],
    },
  ])("$old to $next", ({ old, next, sent, reached, warnings }) => {
    const calls = adapting(withId(`GET ${old}`), withId(`GET ${next}`));
    expect(calls.request(`GET ${sent}`).line).toBe(`GET ${reached}`);
    expect(calls.warnings).toEqual(warnings);
  });
});

describe("a route that moves with no key", () => {
  const PLAIN = [
    ["/v1/orders/{id}", "/v2/orders/{id}"],
    ["/orders", "/api/v1/orders"],
    ["/user_groups/{id}", "/user-groups/{id}"],
    ["/order/{id}", "/Orders/{id}"],
    ["/orders/{id}/cancel", "/orders/{id}:cancel"],
    ["/{realm}/users", "/admin/realms/{realm}/users"],
  ];
  test.each(PLAIN)("from %s to %s is adapted, with or without an id", (old, next) => {
    expect(adapting(withId(`GET ${old}`), withId(`GET ${next}`)).verdict).toBe("adapted");
    expect(adapting(one(`GET ${old}`), one(`GET ${next}`)).verdict).toBe("adapted");
  });

  test("under another declared base path is adapted", () => {
    const [old, next] = ["/shop", "/store"].map((base) => one("GET /orders", {}, under(base)));
    const { verdict, request } = adapting(old, next);
    expect(verdict).toBe("adapted");
    expect(request("GET /shop/orders").line).toBe("GET /store/orders");
  });

  test.each([
    ["DELETE /drafts/{id}", "DELETE /accounts/{id}"],
    ["GET /drafts/{id}/tags", "GET /accounts/{id}/tags"],
    ["POST /drafts/purge", "POST /accounts/purge"],
    ["GET /reports/2023", "GET /reports/2024"],
    ["POST /t/{id}/add", "POST /t/{id}/remove"],
    ["GET /t/{id}", "DELETE /t/{id}"],
    ["GET /v1/orders", "GET /{tenant}/orders"],
  ])("from %s to %s is risky by its id, adapted by a key, and otherwise gone", (old, next) => {
    const { findings, verdict } = adapting(withId(old), withId(next));
    expect(verdict).toBe("risky");
    expect(findings).toContainEqual(
      expect.objectContaining({ rule: "route-unconfirmed", fix: expect.stringContaining("x-key: op") }),
    );
    expect(adapting(withId(old), withId(next, { "x-key": "op" })).verdict).toBe("adapted");
    expect(adapting(one(old), one(next)).warnings).toEqual(["operation-removed"]);
  });

  test("is not taken for a new base path while the rest of the API stays", () => {
    const [old, next] = ["", "/admin"].map((prefix) =>
      routes({ "GET /users/{id}": {}, [`DELETE ${prefix}/users/{id}`]: {} }),
    );
    expect(adapting(old, next).warnings).toEqual(["operation-removed"]);
  });
});

test.each([
  { ids: ["seal", "lock"], warnings: ["route-unconfirmed"] },
  { ids: ["lockIt", "sealIt"], warnings: [] },
])("routes that stay while their ids become $ids", ({ ids, warnings }) => {
  const named = ([a, b]: string[]) =>
    routes({ "POST /lock": { operationId: a }, "POST /seal": { operationId: b } });
  expect(adapting(named(["lock", "seal"]), named(ids)).warnings).toEqual(warnings);
  expect(adapting(named(["run_1", "run_2"]), named(["run_2", "run_1"])).verdict).toBe("same");
});

test("a PATCH that becomes a PUT is risky, and so is the reverse if fields can be left out", () => {
  const writing = (method: string, required: string[]) =>
    withId(`${method} /t`, takes(object({ a: int }, required)));
  expect(adapting(writing("PATCH", []), writing("PUT", [])).warnings).toEqual(["write-method-changed"]);
  expect(adapting(writing("PUT", []), writing("PATCH", [])).warnings).toEqual(["write-method-changed"]);
  expect(adapting(writing("PUT", ["a"]), writing("PATCH", ["a"])).warnings).toEqual([]);
});

test("a rewritten target that would land on another route is refused", () => {
  const { request } = adapting(
    routes({ "GET /v1/t/{id}.json": { operationId: "read" } }),
    routes({ "GET /v2/t/{id}": { operationId: "read" }, "GET /v2/t/search": {}, "POST /v2/t/new": {} }),
  );
  for (const id of ["search", "%73earch", "..", "%2e"])
    expect(
      thrownBy(() => request(`GET /v1/t/${id}.json`)),
      id,
    ).toEqual(fault("unconvertible"));
  expect(request("GET /v1/t/new.json").line).toBe("GET /v2/t/new");
});

describe("several servers", () => {
  const served = (name: string, path: string, ...urls: string[]) =>
    one(`GET ${path}`, { "x-key": "op", ...gives(object({ [name]: keyed(int, "n") })) }, under(...urls));

  test("the consumer's base path stands while it is listed, also when the route moves", () => {
    const { request } = adapting(served("a", "/tools", "/v1"), served("a", "/things", "/sandbox/v1", "/v1"));
    expect(request("GET /v1/tools").line).toBe("GET /v1/things");
  });

  test("a new version of its server is preferred to the first one", () => {
    const { request } = adapting(served("a", "/tools", "/v1"), served("a", "/tools", "/sandbox/v2", "/v2"));
    expect(request("GET /v1/tools").line).toBe("GET /v2/tools");
  });

  test("it is risky if its server is gone and several may have taken its place", () => {
    const listing = (...urls: string[]) => one("GET /tools", {}, under(...urls));
    expect(adapting(listing("/v1"), listing("/sandbox", "/shop")).warnings).toEqual(["route-unconfirmed"]);
  });

  test("calls to the consumer's other servers are converted, and stay there", () => {
    const { request, response } = adapting(
      served("a", "/tools", "/v1", "/test"),
      served("b", "/things", "/v1", "/test"),
    );
    expect(request("GET /test/tools").line).toBe("GET /test/things");
    expect(response("GET /test/tools", '{"b":1}')).toBe('{"a":1}');
  });
});
