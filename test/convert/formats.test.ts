import { describe, expect, test } from "vitest";
import { newConvertContext } from "../../src/convert/api.js";
import { adapting } from "../support/calls.js";
import { api, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";
import { seeded } from "../support/random.js";

const OLD = object({
  amount: int,
  "a/b": str,
  state: { enum: ["on", "off"] },
  lines: listOf(object({ qty: int })),
  file: str,
});
const NEXT = object(
  {
    price: keyed(int, "amount"),
    "c~d": keyed(str, "a/b"),
    state: { enum: ["ON", "off"], "x-enum-keys": { ON: "on" } },
    lines: listOf(object({ count: keyed(int, "qty") })),
    upload: keyed(str, "file"),
    desc: keyed({ ...str, default: "n/a" }, "k10"),
  },
  ["desc"],
);

function speaking(type: string, method = "post", [old, next] = [OLD, NEXT]) {
  const body = type.includes("json-patch") ? listOf({ type: "object" }) : ref("T");
  const document = (T) =>
    api(
      {
        "/t": {
          get: { responses: { 200: json(ref("T")) } },
          [method]: {
            requestBody: json(body, type),
            responses: { 200: json(ref("T"), /json$|event/.test(type) ? type : undefined) },
          },
        },
      },
      { T },
    );
  const calls = adapting(document(old), document(next));
  const line = `${method.toUpperCase()} /t`;
  return {
    ...calls,
    line,
    send: (text: string | Buffer, parameters = "") =>
      calls.request(line, { body: text, type: type + parameters }).body,
  };
}

test("a merge patch is renamed, keeps its nulls and is never filled", () => {
  const { send, verdict } = speaking("application/merge-patch+json", "patch");
  expect(send('{"amount":null,"lines":[{"qty":1}]}')).toBe('{"price":null,"lines":[{"count":1}]}');
  expect(verdict).toBe("adapted");
});

describe("JSON Patch", () => {
  const { send, verdict } = speaking("application/json-patch+json", "patch");
  const patch = (...operations) => JSON.parse(send(JSON.stringify(operations)));

  test("pointers and values are converted", () => {
    expect(verdict).toBe("adapted");
    expect(
      patch(
        { op: "replace", path: "/a~1b", value: "x" },
        { op: "add", path: "/lines/-", value: { qty: 2 } },
        { op: "copy", from: "/lines/0/qty", path: "/amount" },
        { op: "test", path: "/state", value: "on" },
        { op: "remove", path: "/#k10" },
        { op: "add", path: "/other/amount", value: 1 },
        { op: "replace", path: "", value: { amount: 1 } },
      ),
    ).toEqual([
      { op: "replace", path: "/c~0d", value: "x" },
      { op: "add", path: "/lines/-", value: { count: 2 } },
      { op: "copy", from: "/lines/0/count", path: "/price" },
      { op: "test", path: "/state", value: "ON" },
      { op: "remove", path: "/desc" },
      { op: "add", path: "/other/amount", value: 1 },
      { op: "replace", path: "", value: { price: 1 } },
    ]);
  });

  test("numbers keep their text, and a patch that needs nothing keeps its bytes", () => {
    expect(send('[{"op":"add","path":"/amount","value":9007199254740993}]')).toBe(
      '[{"op":"add","path":"/price","value":9007199254740993}]',
    );
    expect(send('[ {"op": "remove", "path": "/lines/0"} ]')).toBe('[ {"op": "remove", "path": "/lines/0"} ]');
  });

  test("a copy between fields whose values convert differently is refused", () => {
    expect(() => patch({ op: "copy", from: "/a~1b", path: "/state" })).toThrow(
      expect.objectContaining({ fault: "unconvertible" }),
    );
  });

  test("a move of a field cannot be said in pointers, so the gate refuses it", () => {
    const moved = [object({ a: int }), object({ inner: object({ a: keyed(int, "a") }) })];
    expect(speaking("application/json-patch+json", "patch", moved).rules).toContain("body-not-adaptable");
  });
});

test("a form is renamed, restored and filled, and the rest keeps its spelling", () => {
  const { send, warnings } = speaking("application/x-www-form-urlencoded");
  // The POST may replace the record, and a form cannot bring its new field back.
  expect(warnings).toEqual(["write-back-loses-field"]);
  expect(send("amount=1&x=a+%7e&state=on&lines[0][qty]=2&a%2Fb")).toBe(
    "price=1&x=a+%7e&state=ON&lines%5B0%5D%5Bcount%5D=2&c~d&desc=n%2Fa",
  );
  expect(send("%23k10=2TB")).toBe("desc=2TB");
  expect(send("%23k10=old&desc=new")).toBe("desc=new");
});

describe("multipart", () => {
  const { callOf, line, send } = speaking("multipart/form-data");

  test("names, text and JSON are converted, and files keep their bytes", async () => {
    const bytes = Buffer.from([0, 255, 13, 10, 45, 45, 200]);
    const form = new FormData();
    form.append("amount", "1");
    form.append("state", "on");
    form.append("lines", new Blob(['[{"qty":1.0}]'], { type: "application/json" }));
    form.append("file", new Blob([bytes]), 'x"; name="amount');
    const sent = new Response(form);
    const type = sent.headers.get("content-type");
    const converted = callOf(line)
      .requestBody(type)
      .convert([Buffer.from(await sent.arrayBuffer())], newConvertContext());
    const received = await new Response(converted, { headers: { "content-type": type } }).formData();
    expect([...received.keys()]).toEqual(["price", "state", "lines", "upload", "desc"]);
    expect(received.get("state")).toBe("ON");
    expect(await received.get("lines").text()).toBe('[{"count":1.0}]');
    expect(received.get("desc")).toBe("n/a");
    expect(Buffer.from(await received.get("upload").arrayBuffer())).toEqual(bytes);
    expect(received.get("upload").name).toBe('x"; name="amount');
  });

  test("a body that is cut short, or has no boundary, is malformed", () => {
    for (const parameters of ["; boundary=b", ""]) {
      expect(() => send('--b\r\nContent-Disposition: form-data; name="amount"\r\n\r\n1', parameters)).toThrow(
        expect.objectContaining({ fault: "malformed" }),
      );
    }
  });
});

describe.each([
  [
    "application/x-ndjson",
    '{"price":1,"desc":"中"}\r\n\n{"price":2}',
    '{"amount":1,"#k10":"中"}\r\n\n{"amount":2}',
  ],
  [
    "text/event-stream",
    ': hello\n\nevent: a\r\ndata: {"price":\r\ndata: 1}\r\nid: 7\r\n\r\ndata:{"desc":"中"}\r\rdata: [DONE]\n\n',
    ': hello\n\nevent: a\r\ndata: {"amount":\r\ndata: 1}\r\nid: 7\r\n\r\ndata:{"#k10":"中"}\r\rdata: [DONE]\n\n',
  ],
])("%s", (type, input, output) => {
  const { callOf, line } = speaking(type);
  const open = (run = newConvertContext()) => callOf(line).responseBody(200, type).open(run);

  test("converts alike wherever the chunks are cut", () => {
    const random = seeded(1);
    for (let round = 0; round < 200; round++) {
      const [stream, bytes, parts] = [open(), Buffer.from(input), []];
      for (let at = 0, size = 0; at < bytes.length; at += size) {
        size = 1 + random.below(round % 20);
        parts.push(stream.push(bytes.subarray(at, at + size)));
      }
      expect(Buffer.concat([...parts, stream.end()]).toString()).toBe(output);
    }
  });

  test("an item leaves as soon as it is complete, and one that never ends is refused", () => {
    const item =
      type === "text/event-stream" ? (text: string) => `data: ${text}\n\n` : (text: string) => `${text}\n`;
    const stream = open(newConvertContext(10, 50));
    expect(stream.push(Buffer.from(item('{"price":1}'))).toString()).toBe(item('{"amount":1}'));
    expect(() => stream.push(Buffer.alloc(51, "1"))).toThrow(expect.objectContaining({ fault: "too-large" }));
  });
});
