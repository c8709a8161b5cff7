// The round trip and soundness of whole calls: restoring, envelopes, moved parameters and the other formats.
import { expect, test } from "vitest";
import { isAtLeast } from "../../src/plan/level.js";
import { adapting } from "../support/calls.js";
import { cases, LOSSLESS, T } from "../support/cases.js";
import { api, int, json, keyed, listOf, object, str } from "../support/documents.js";
import { seeded } from "../support/random.js";

const storing = (schema, { type = "application/json", method = "put", body = T, read = T } = {}) =>
  api(
    { "/t": { get: { responses: { 200: json(read) } }, [method]: { requestBody: json(body, type) } } },
    { T: schema },
  );
const isSafe = ({ verdict }) => !isAtLeast(verdict, "risky");
const get = (calls, value) => calls.response("GET /t", JSON.stringify(value));

test("under restore, reading a record and writing it back loses nothing", () => {
  let restored = 0;
  for (const { old, next, values, judges, about } of cases(100, {}, LOSSLESS)) {
    const calls = adapting(storing(old), storing(next), "restore");
    for (const value of isSafe(calls) ? values(next, 4) : []) {
      const seen = get(calls, value);
      const { body } = calls.write("PUT /t", seen, JSON.stringify(value));
      const stored = JSON.parse(body);
      expect(seen, about).not.toMatch(/"#|"added|"needed/);
      // An object that only ever holds moved fields is not worth a read when it is empty.
      expect(leaves(stored), `${about}\n${seen}`).toEqual(expect.arrayContaining(leaves(value)));
      expect(judges.get(next).fault(T, stored), about).toBeNull();
      if (body !== calls.request("PUT /t", { body: seen }).body) restored += 1;
    }
  }
  expect(restored).toBeGreaterThan(30);
});

test("a record goes out of an envelope and back into one", () => {
  const envelope = object({ data: keyed(T, "$body") }, ["data"]);
  let checked = 0;
  for (const { old, next, values, judges, about } of cases(30, {}, LOSSLESS)) {
    const calls = adapting(storing(old), storing(next, { body: envelope, read: envelope }));
    for (const data of isSafe(calls) ? values(next, 3) : []) {
      const seen = get(calls, { data });
      expect(judges.get(old).fault(T, JSON.parse(seen)), about).toBeNull();
      expect(JSON.parse(calls.request("PUT /t", { body: seen }).body), about).toMatchObject({ data });
      checked += 1;
    }
  }
  expect(checked).toBeGreaterThan(50);
});

test("inputs keep their values wherever they move", () => {
  const TEXTS = ["plain", "a b+c", "a/b?c#d&e=f;g", "%41", '中"\\'];
  for (let seed = 1; seed <= 150; seed++) {
    const random = seeded(seed);
    const inputs = { a: random.pick(TEXTS), b: random.pick(TEXTS), n: random.pick([0, -7, 2 ** 50]) };
    const version = (suffix: string) => {
      const places = Object.keys(inputs).map((key) => ({
        key,
        name: key + suffix,
        place: random.pick(["path", "query", "header", "cookie", "body"]),
        schema: key === "n" ? int : { ...str, pattern: "^\\S.*$" },
      }));
      const at = (place: string) => places.filter((input) => input.place === place);
      const pairs = (place: string) =>
        at(place).map(({ key, name }) => `${name}=${encodeURIComponent(inputs[key])}`);
      const fields = Object.fromEntries(
        at("body").map(({ key, name, schema }) => [name, keyed(schema, key)]),
      );
      const parameters = places
        .filter(({ place }) => place !== "body")
        .map(({ key, name, place, schema }) => ({ name, in: place, required: true, schema, "x-key": key }));
      const requestBody =
        at("body").length > 0 ? { ...json(object(fields, Object.keys(fields))), required: true } : undefined;
      const path = (segment) => ["/t", ...at("path").map(segment)].join("/");
      return {
        document: api({
          [path(({ name }) => `{${name}}`)]: { post: { operationId: "op", parameters, requestBody } },
        }),
        line: `POST ${path(({ key }) => encodeURIComponent(inputs[key]))}${pairs("query").length > 0 ? `?${pairs("query").join("&")}` : ""}`,
        headers: [
          ...at("header").flatMap(({ key, name }) => [
            name,
            Buffer.from(String(inputs[key])).toString("latin1"),
          ]),
          ...(at("cookie").length > 0 ? ["cookie", pairs("cookie").join("; ")] : []),
        ],
        body: requestBody
          ? JSON.stringify(Object.fromEntries(at("body").map(({ key, name }) => [name, inputs[key]])))
          : "",
      };
    };
    const unordered = ({ line, headers, body }) => {
      const named = headers.flatMap((name, index) =>
        index % 2 === 1 || name === "content-type"
          ? []
          : headers[index + 1].split("; ").map((part) => `${name}: ${part}`),
      );
      return [
        line.split("?")[0],
        line.split("?")[1]?.split("&").sort(),
        named.sort(),
        body && JSON.parse(body),
      ];
    };
    const [old, next] = [version(""), version("2")];
    const calls = adapting(old.document, next.document);
    expect(calls.verdict, `seed ${seed}`).toBe("adapted");
    expect(unordered(calls.request(old.line, old)), `seed ${seed}`).toEqual(unordered(next));
  }
});

function leaves(value, path = []) {
  return typeof value === "object" && value !== null
    ? Object.entries(value).flatMap(([name, inner]) => leaves(inner, [...path, name]))
    : [[path, value]];
}

const multipart = (value) =>
  `${Object.entries(value)
    .map(
      ([name, inner]) =>
        `--b\r\nContent-Disposition: form-data; name="${name.replaceAll('"', "%22")}"\r\nContent-Type: application/json\r\n\r\n${JSON.stringify(inner)}\r\n`,
    )
    .join("")}--b--`;

/** Each writes a value in its format. Converting that must give the same as writing the converted JSON. */
const FORMATS = {
  "application/merge-patch+json": (value) => JSON.stringify(value),
  "application/json-patch+json": (value) =>
    JSON.stringify(
      leaves(value).map(([path, leaf]) => ({ op: "add", path: `/${path.join("/")}`, value: leaf })),
    ),
  "application/x-www-form-urlencoded": (value) =>
    leaves(value)
      .map(
        ([[first, ...rest], leaf]) =>
          `${encodeURIComponent(first + rest.map((name) => `[${name}]`).join(""))}=${encodeURIComponent(leaf)}`,
      )
      .join("&"),
  "multipart/form-data": multipart,
  "application/x-ndjson": (value) => `${JSON.stringify(value)}\n`.repeat(2),
  "text/event-stream": (value) => `data: ${JSON.stringify(value)}\n\n`,
};

test("every other format converts as its JSON does, there and back", () => {
  const changed = Object.fromEntries(Object.keys(FORMATS).map((type) => [type, 0]));
  for (const { old, next, values, about } of cases(40, { plain: true }, [
    "rename",
    "swap",
    "add",
    "renameValue",
    "toDigits",
  ])) {
    const plain = adapting(storing(old), storing(next));
    const pairs = values(next, 3).map((value) => [JSON.parse(get(plain, value)), value]);
    for (const [type, write] of Object.entries(FORMATS)) {
      const options = {
        type,
        method: type.includes("patch") ? "patch" : "put",
        body: type.includes("json-patch") ? listOf({}) : T,
      };
      const calls = adapting(storing(old, options), storing(next, options));
      expect(calls.verdict === "breaking", about).toBe(plain.verdict === "breaking");
      for (const [seen, value] of isSafe(plain) ? pairs : []) {
        const sent = calls.request(`${options.method.toUpperCase()} /t`, {
          body: write(seen),
          type: `${type}; boundary=b`,
        });
        expect(sent.body, `${type} ${about}`).toBe(write(value));
        changed[type] += Number(write(seen) !== write(value));
      }
    }
  }
  expect(Math.min(...Object.values(changed))).toBeGreaterThan(20);
});
