import { expect, test } from "vitest";
import { NO_PLACEHOLDERS } from "../../src/convert/api.js";
import { adapting } from "../support/calls.js";
import { api, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";

const storing = (T, read = ref("T")) =>
  api(
    {
      "/t/{id}": {
        get: { responses: { 200: json(read) } },
        put: { requestBody: json(ref("T")), responses: { 204: {} } },
      },
    },
    { T },
  );

function restoring(old, next, line = "PUT /t/a%2Fb?dry=1") {
  const calls = adapting(old, next, "restore");
  const restorer = calls.callOf(line).restorer(NO_PLACEHOLDERS);
  const put = (body: string, current: string) => calls.write(line, body, current).body;
  const target = (body = "{}") =>
    restorer.readTarget(
      { method: "PUT", target: calls.request(line, { body }).line.split(" ")[1], headers: [] },
      Buffer.from(body),
    );
  return { ...calls, restorer, put, target };
}

test("unknown fields come from the current record, in place of their defaults", () => {
  const next = object(
    {
      price: keyed(int, "amount"),
      desc: { ...str, default: "" },
      big: int,
      made: { ...str, readOnly: true },
      size: object({ w: int, h: int }),
    },
    ["desc"],
  );
  const { put, target, verdict, response } = restoring(
    storing(object({ amount: int, size: object({ w: int }) })),
    storing(next),
  );
  const current = '{"price":1, "desc":"2TB 中","big":9007199254740993,"made":"today","size":{"w":1,"h":2.0}}';
  expect(verdict).toBe("adapted");
  expect(target()).toBe("/t/a%2Fb");
  expect(response("GET /t/1", current)).toBe('{"amount":1,"size":{"w":1}}');
  expect(put('{"amount":5,"size":{"w":3}}', current)).toBe(
    '{"price":5,"size":{"w":3,"h":2.0},"desc":"2TB 中","big":9007199254740993}',
  );
  expect(put('{"desc":"mine"}', '{"desc":"theirs","size":{"h":2}}')).toBe('{"desc":"mine"}');
  expect(() => put("{}", '"no record"')).toThrow(expect.objectContaining({ fault: "unconvertible" }));
});

test("there is no read where nothing writable is unknown", () => {
  const old = storing(object({ amount: int }));
  expect(
    restoring(old, storing(object({ price: keyed(int, "amount"), made: { ...str, readOnly: true } })))
      .restorer,
  ).toBeUndefined();
});

test("list elements merge by their identity and map entries by their key", () => {
  const line = (more, name = "sku") => object({ [name]: keyed(str, "sku"), ...more });
  const order = (item, more = {}) =>
    object({ lines: { ...listOf(item), ...more }, byName: { type: "object", additionalProperties: item } });
  const old = storing(order(line({})));
  const { put, verdict } = restoring(
    old,
    storing(order(line({ note: str }, "code"), { "x-identity": "code" })),
  );
  const current =
    '{"lines":[{"code":"a","note":"A"},{"code":"\\u0062","note":"B"},{"note":"none"}],"byName":{"__proto__":{"note":"P"}}}';
  expect(put('{"lines":[{"sku":"b"},{"sku":"new"},{}],"byName":{"__proto__":{}}}', current)).toBe(
    '{"lines":[{"code":"b","note":"B"},{"code":"new"},{}],"byName":{"__proto__":{"note":"P"}}}',
  );
  expect(verdict).toBe("adapted");
  expect(restoring(old, storing(order(line({ note: str })))).findings).toContainEqual(
    expect.objectContaining({ rule: "write-back-loses-field", level: "risky" }),
  );
});

test("x-read-with names the read, which may take its id from the body and answer in an envelope", () => {
  const document = (T) =>
    api(
      {
        "/save": {
          post: {
            "x-read-with": "read",
            requestBody: json(ref("T")),
            parameters: [{ name: "tenant", in: "query", schema: str }],
          },
        },
        "/t/{id}": {
          get: {
            operationId: "read",
            parameters: [{ name: "tenant", in: "query", schema: str }],
            responses: { 200: json(object({ data: ref("T") })) },
          },
        },
      },
      { T },
    );
  const { put, target } = restoring(
    document(object({ id: str })),
    document(object({ id: str, desc: str })),
    "POST /save?tenant=x&fields=id",
  );
  expect(target('{"id":"a/b"}')).toBe("/t/a%2Fb?tenant=x");
  expect(target("{}")).toBeUndefined();
  expect(put('{"id":"1"}', '{"data":{"id":"1","desc":"kept"}}')).toBe('{"id":"1","desc":"kept"}');
});

test("with nothing to read from, the write stays risky", () => {
  const document = (T) => api({ "/t/{id}": { put: { requestBody: json(T) } } });
  expect(restoring(document(object({ id: str })), document(object({ id: str, desc: str }))).verdict).toBe(
    "risky",
  );
});

test("unknown fields are kept inside an object that a known field has moved into", () => {
  const [old, next] = [
    object({ id: int, street: str }),
    object({ id: int, address: object({ line: keyed(str, "street"), zip: str }) }),
  ].map((T) => storing(T));
  const { put, verdict } = restoring(old, next);
  const current = '{"address":{"line":"a","zip":"z"}}';
  expect(verdict).toBe("adapted");
  expect(put('{"street":"b"}', current)).toBe('{"address":{"line":"b","zip":"z"}}');
  expect(put("{}", current)).toBe('{"address":{"zip":"z"}}');
  expect(adapting(old, next, "strip").rules).toContain("write-back-loses-field");
});
