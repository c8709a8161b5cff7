// A zero, a default, a replaced null or an enum's fallback is never stored, and never selects records.
import { describe, expect, test } from "vitest";
import { adapting } from "../support/calls.js";
import { int, listOf, object, ref, str } from "../support/documents.js";
import {
  FORM,
  gives,
  inQuery,
  JSON_PATCH,
  MERGE_PATCH,
  record,
  routes,
  takes,
  withDefault,
} from "./documents.js";

const PRICE_UNUSED = { unused: ["price"] };
const priced = object({ name: str, price: int }, ["price"]);
const plan = (values: string[], more = {}) => object({ name: str, plan: { ...str, enum: values, ...more } });
const WRITES = [
  { line: "PUT /t/{id}" },
  { line: "PATCH /t/{id}" },
  { line: "POST /t/{id}" },
  { line: "POST /t" },
  { line: "PUT /t/{id}", type: FORM },
  { line: "PATCH /t/{id}", type: MERGE_PATCH },
  { line: "PATCH /t/{id}", type: JSON_PATCH },
];

describe.each(WRITES)("with $line $type", (write) => {
  const warningsOf = (old, next, options = {}) =>
    adapting(record(old, write), record(next, write), "carry", options).warnings;

  test("a fallback may be written back", () => {
    const next = plan(["free", "trial"], { "x-enum-fallback": { trial: "free" } });
    expect(warningsOf(plan(["free"]), next)).toEqual(["write-back-loses-value"]);
  });

  test("the default that replaces a null may be written back", () => {
    const [old, next] = ["string", ["string", "null"]].map((type) =>
      object({ note: { type, default: "none" } }),
    );
    expect(warningsOf(old, next)).toEqual(["write-back-loses-value"]);
  });

  test("the zero for a field that has become optional may be written back", () => {
    expect(warningsOf(priced, object({ name: str, price: int }), PRICE_UNUSED)).toEqual([
      "write-back-stores-placeholder",
    ]);
  });
});

test("a fallback is found in a write that has another schema, and is harmless to a consumer that only reads", () => {
  const versions = [plan(["free"]), plan(["free", "trial"], { "x-enum-fallback": { trial: "free" } })];
  const [old, next] = versions.map((T) =>
    record(T, { read: object({ data: object({ id: int, ...T.properties }) }) }),
  );
  expect(adapting(old, next).warnings).toEqual(["write-back-loses-value"]);
  const [before, after] = versions.map((T) => routes({ "GET /t": gives(T) }));
  expect(adapting(before, after).verdict).toBe("adapted");
});

describe.each(["carry", "strip", "restore"])(
  "under %s, the placeholder for a field that is gone",
  (policy) => {
    const [withPrice, without] = [priced, object({ name: str })].map((T) => record(T));
    const [toOld, toNew] = [withPrice, without].map((provided) =>
      adapting(withPrice, provided, policy, PRICE_UNUSED),
    );
    const written = '{"name":"b","price":0}';

    test("is given to the app, and is not sent to the version that lacks the field", () => {
      expect(toNew.verdict).toBe("adapted");
      expect(toNew.response("GET /t/1", '{"name":"a"}')).toBe('{"name":"a","price":0}');
      expect(toNew.request("PUT /t/1", { body: written }).body).toBe('{"name":"b"}');
    });

    test("gives way to the stored value at a version that still has the field", () => {
      expect(toOld.write("PUT /t/1", written, '{"name":"a","price":5}', toNew.plan.placeholders)).toEqual({
        reads: true,
        body: '{"name":"b","price":5}',
      });
    });

    test("causes no read for an app that has never been given one", () => {
      expect(toOld.verdict).toBe("same");
      expect(toOld.write("PUT /t/1", written, '{"price":5}')).toEqual({ reads: false, body: written });
    });
  },
);

test("a placeholder that no read can replace is risky", () => {
  const [old, next] = [priced, object({ name: str })].map((line) => record(object({ lines: listOf(line) })));
  expect(adapting(old, next, "carry", PRICE_UNUSED).warnings).toEqual(["write-back-stores-placeholder"]);
});

describe("a default for a required field", () => {
  const gold = '{"name":"a","plan":"gold"}';
  const required = object({ name: str, plan: withDefault(str, "free") }, ["plan"]);

  test.each(["PUT /t/{id}", "POST /t/{id}"])("that is new gives way to the stored value in %s", (line) => {
    const { write, verdict } = adapting(record(object({ name: str }), { line }), record(required, { line }));
    const call = line.replace("{id}", "1");
    expect(verdict).toBe("adapted");
    expect(write(call, '{"name":"b"}', gold)).toEqual({ reads: true, body: '{"name":"b","plan":"gold"}' });
    expect(write(call, '{"name":"b"}', "")).toEqual({ reads: true, body: '{"name":"b","plan":"free"}' });
    expect(write(call, '{"plan":"free"}', gold)).toEqual({ reads: false, body: '{"plan":"free"}' });
  });

  test.each(["PATCH /t/{id}", "POST /t/{id}", "POST /t/{id}/update"])(
    "that was optional is not filled into %s",
    (line) => {
      const { request, warnings } = adapting(
        record(object({ name: str, plan: str }), { line }),
        record(required, { line }),
      );
      expect(warnings).toEqual(["patch-field-required"]);
      expect(request(line.replace("{id}", "1"), { body: '{"name":"b"}' }).body).toBe('{"name":"b"}');
    },
  );

  test("is filled into a creation", () => {
    const creating = (T) => routes({ "GET /t": gives(listOf(ref("T"))), "POST /t": takes(ref("T")) }, { T });
    const { write, verdict } = adapting(creating(object({ name: str })), creating(required));
    expect(verdict).toBe("adapted");
    expect(write("POST /t", '{"name":"b"}', gold)).toEqual({
      reads: false,
      body: '{"name":"b","plan":"free"}',
    });
  });
});

describe("in a request", () => {
  test("a fallback is not applied", () => {
    const filtering = (state) => routes({ "DELETE /t": { parameters: [inQuery("state", state)] } });
    const trial = { ...str, enum: ["active", "trial"], "x-enum-fallback": { trial: "active" } };
    const { request, warnings } = adapting(filtering(trial), filtering({ ...str, enum: ["active"] }));
    expect(warnings).toEqual(["enum-value-unknown"]);
    expect(request("DELETE /t?state=trial").line).toBe("DELETE /t?state=trial");
  });

  test("a null is not replaced", () => {
    const [old, next] = [{ type: ["string", "null"] }, withDefault(str, "x")].map((a) =>
      routes({ "POST /t": takes(object({ a })) }),
    );
    const { request, warnings } = adapting(old, next);
    expect(warnings).toEqual(["null-unexpected"]);
    expect(request("POST /t", { body: '{"a":null}' }).body).toBe('{"a":null}');
  });

  test.each([
    { line: "GET /t", name: "team", wasOptional: true, query: "" },
    { line: "DELETE /t", name: "status", wasOptional: false, query: "" },
    { line: "GET /t", name: "colour", wasOptional: false, query: "" },
    { line: "GET /t", name: "api-version", wasOptional: true, query: "?api-version=x" },
    { line: "GET /t", name: "client", wasOptional: false, query: "?client=x" },
  ])(
    "the default of $name is sent to $line only if it is no filter",
    ({ line, name, wasOptional, query }) => {
      const listing = (...parameters) =>
        routes({ [line]: { parameters, ...gives(listOf(object({ colour: str }))) } });
      const { request, warnings } = adapting(
        wasOptional ? listing(inQuery(name)) : listing(),
        listing(inQuery(name, withDefault(str, "x"), { required: true })),
      );
      expect(request(line).line).toBe(line + query);
      expect(warnings).toEqual(query === "" ? ["default-as-filter"] : []);
    },
  );

  test("a default does not narrow a search in a body", () => {
    const searching = (T) => routes({ "POST /t/search": takes(T) });
    const { request, warnings } = adapting(
      searching(object({ team: str })),
      searching(object({ team: withDefault(str, "x") }, ["team"])),
    );
    expect(warnings).toEqual(["default-as-filter"]);
    expect(request("POST /t/search", { body: "{}" }).body).toBe("{}");
  });
});
