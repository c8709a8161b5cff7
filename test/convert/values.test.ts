import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ConversionError, MAX_DEPTH_LIMIT, newConvertContext } from "../../src/convert/api.js";
import { between, int, keyed, listOf, object, ref, str } from "../support/documents.js";

const closed = (properties, required?) => object(properties, required, { additionalProperties: false });

describe("members", () => {
  test.each([
    ['{"x":1}', "{}"],
    ['{ "x" : 1 , "a" : 2 }', '{ "a" : 2 }'],
    ['{ "a":2 , "x":{"y":[1]} }', '{ "a":2 }'],
    ['{"x":1,"x":2,"a":3,"x":4,"b":5}', '{"a":3,"b":5}'],
  ])("a dropped member takes one comma along: %s", (input, output) => {
    expect(between(object({ a: int, b: int, x: {} }), closed({ a: int, b: int })).convert(input)).toBe(
      output,
    );
  });

  test("a member under the reader's name wins over a carried one, before or after it", () => {
    const { convert } = between(object({ id: int }), object({ id: int, desc: keyed(str, "k10") }));
    expect(
      ['{"#k10":"old","desc":"new"}', '{"desc":"new","#k10":"old"}'].map((input) => convert(input)),
    ).toEqual(['{"desc":"new"}', '{"desc":"new"}']);
  });

  test("a stale carried copy gives way to the writer's own field", () => {
    expect(
      between(object({ id: int, desc: keyed(str, "k10") }), object({ id: int })).convert(
        '{"desc":"new","#k10":"old"}',
      ),
    ).toBe('{"#k10":"new"}');
  });

  test("a readOnly field is not restored into a request", () => {
    const sides = [
      object({ id: int }),
      object({ id: int, made: keyed({ ...str, readOnly: true }, "k") }, ["made"]),
    ];
    expect(between(...sides, { request: true }).convert('{"#k":"x","id":1}')).toBe('{"id":1}');
  });

  test("strip drops what only the writer knows", () => {
    expect(
      between(object({ id: int, a: int }), object({ id: int }), { policy: "strip" }).convert(
        '{"a":1,"id":2,"extra":3}',
      ),
    ).toBe('{"id":2,"extra":3}');
  });

  test("names are only ever text", () => {
    const names = ["__proto__", "constructor", "", 'a"\\\n', "😀"];
    const side = (suffix: string) =>
      object(Object.fromEntries(names.map((name, index) => [name + suffix, keyed(int, `k${index}`)])));
    const value = (suffix: string) => `{${names.map((name) => `${JSON.stringify(name + suffix)}:1`)}}`;
    expect(between(side(""), side("!")).convert(value(""))).toEqual(value("!"));
    expect(between(side("!"), side("")).convert(value("!"))).toEqual(value(""));
  });

  test("an object with hundreds of renames and defaults converts", () => {
    const numbers = [...Array(300).keys()];
    const side = (prefix: string, more) =>
      Object.fromEntries(numbers.map((n) => [prefix + n, keyed({ ...int, ...more(n) }, `k${n}`)]));
    const { convert } = between(
      object(side("a", () => ({}))),
      object(
        side("b", (n) => ({ default: n })),
        numbers.map((n) => `b${n}`),
      ),
    );
    const sent = Object.fromEntries(numbers.filter((n) => n % 3).map((n) => [`a${n}`, n]));
    expect(JSON.parse(convert(JSON.stringify(sent)))).toEqual(
      Object.fromEntries(numbers.map((n) => [`b${n}`, n])),
    );
  });

  test("pattern properties and tuples are converted by their own schemas", () => {
    const item = (name: string) => object({ [name]: keyed(int, "k") });
    const side = (name: string) =>
      object({ pair: { type: "array", prefixItems: [int, item(name)] } }, [], {
        patternProperties: { "^x-": item(name) },
      });
    expect(
      between(side("a"), side("b")).convert('{"x-1":{"a":1},"y":{"a":1},"pair":[{"a":1},{"a":1},{"a":1}]}'),
    ).toBe('{"x-1":{"b":1},"y":{"a":1},"pair":[{"a":1},{"b":1},{"a":1}]}');
  });

  test("fields are counted", () => {
    const run = newConvertContext();
    const reader = object({ b: keyed(int, "a"), back: keyed(int, "k2"), filled: { ...int, default: 0 } }, [
      "filled",
    ]);
    between(listOf(object({ a: int, away: keyed(int, "k1") })), listOf(reader)).convert(
      '[{"a":1,"away":2,"#k2":3},{"a":1}]',
      run,
    );
    expect(run.counts).toEqual({ renamed: 2, carried: 1, restored: 1, defaulted: 2, dropped: 0 });
  });
});

describe("types", () => {
  const digits = (pattern: string) => ({ ...str, pattern });
  test.each([
    [int, str, "9007199254740993", '"9007199254740993"'],
    [{ type: "boolean" }, str, "false", '"false"'],
    [{ ...str, format: "int64" }, int, '"-9223372036854775808"', "-9223372036854775808"],
    [{ ...str, format: "int64" }, int, '"00\\u00370"', "70"],
    [digits("^-?(0|[1-9][0-9]*)(\\.[0-9]+)?$"), { type: "number" }, '"-0.10"', "-0.10"],
    [digits("^[1-9][0-9]*$"), int, '"1,\\"admin\\":true"', '"1,\\"admin\\":true"'],
    [int, listOf(str), "1", '["1"]'],
    [object({ a: int }), listOf(object({ b: keyed(int, "a") })), '{"a":1}', '[{"b":1}]'],
    [{ type: ["integer", "null"] }, { ...int, default: 5 }, "null", "5"],
    [{ enum: [1, 2] }, { enum: ["one", "2"], "x-enum-keys": { one: 1 } }, "1", '"one"'],
  ])("%j to %j", (writer, reader, input, output) => {
    const { convert, verdict } = between(object({ v: writer }), object({ v: reader }));
    expect(verdict).toBe("adapted");
    expect(convert(`{"v":${input}}`)).toEqual(`{"v":${output}}`);
  });

  test.each([
    [str, int],
    [digits("[0-9]+"), int],
    [digits("^[0-9]*$"), int],
    [digits("^1|x$"), int],
    [digits("^[0-9]+.[0-9]+$"), { type: "number" }],
    [digits("^[0-9]+\\.[0-9]+$"), int],
    [{ type: "number" }, int],
    [listOf(int), int],
    [int, { type: "boolean" }],
  ])("%j to %j stays breaking", (writer, reader) => {
    expect(between(writer, reader).rules).toEqual(["type-changed"]);
  });

  test("a fallback is followed until the reader knows a value", () => {
    const writer = {
      enum: ["RED", "pink", "rose"],
      "x-enum-keys": { RED: "red" },
      "x-enum-fallback": { rose: "pink", pink: "RED" },
    };
    expect(
      between(listOf(writer), listOf({ enum: ["red"] })).convert('["rose","pink","\\u0052ED","other"]'),
    ).toBe('["red","red","red","other"]');
  });
});

describe("unions", () => {
  const branch = (tag, name: string) => object({ kind: tag, [name]: keyed(int, "v") }, ["kind"]);

  test("a renamed tag still picks its branch, and an unknown one is copied", () => {
    const writer = {
      oneOf: [
        branch({ enum: ["CAT"], "x-enum-keys": { CAT: "cat" } }, "purr"),
        branch({ const: "dog" }, "bark"),
      ],
    };
    const { convert, verdict } = between(
      listOf(writer),
      listOf({ oneOf: [branch({ const: "dog" }, "b"), branch({ const: "cat" }, "p")] }),
    );
    expect(verdict).toBe("adapted");
    expect(convert('[{"purr":1,"kind":"CAT"},{"kind":"dog","bark":2},{"kind":"fish","bark":3}]')).toBe(
      '[{"p":1,"kind":"cat"},{"kind":"dog","b":2},{"kind":"fish","bark":3}]',
    );
  });

  test("with no tag, required names tell branches apart, the most specific first", () => {
    const side = (a: string, b: string) => ({
      anyOf: [
        str,
        object({ id: int, [a]: keyed(int, "v") }, ["id"]),
        object({ id: int, gone: int, [b]: keyed(int, "v") }, ["id", "gone"]),
      ],
    });
    expect(
      between(listOf(side("v", "v")), listOf(side("a", "b"))).convert(
        '["v",{"id":1,"v":1},{"v":1,"id":1,"gone":1}]',
      ),
    ).toBe('["v",{"id":1,"a":1},{"b":1,"id":1,"gone":1}]');
  });

  test("branches that cannot be told apart are fine if they need the same rewriting", () => {
    const side = (name: string) => ({
      anyOf: [object({ [name]: keyed(int, "id"), x: int }), object({ [name]: keyed(int, "id"), y: str })],
    });
    const { convert, verdict } = between(side("id"), side("uid"));
    expect(verdict).toBe("adapted");
    expect(convert('{"id":1}')).toBe('{"uid":1}');
  });
});

describe("moves", () => {
  const flat = object({ id: int, street: str });
  const nested = object({
    id: int,
    address: { ...object({ line: keyed(str, "street"), zip: str }), type: ["object", "null"] },
  });

  test.each([
    ['{"address":{"line":"a"},"id":1}', '{"id":1,"street":"a"}', '{"id":1,"address":{"line":"a"}}'],
    ['{"address":{"zip":"z","line":"a"}}', '{"address":{"zip":"z"},"street":"a"}'],
    ['{"address":null}', '{"address":null}'],
    ['{"id":1}', '{"id":1}'],
  ])("out of a nested object and back: %s", (input, output, returned = input) => {
    expect(between(nested, flat).convert(input)).toEqual(output);
    expect(between(flat, nested, { request: true }).convert(output)).toEqual(returned);
  });

  test("a field that is set beside a null holder is not lost", () => {
    expect(between(flat, nested, { request: true }).convert('{"address":null,"street":"a"}')).toBe(
      '{"address":{"line":"a"}}',
    );
  });

  test("a name that merely recurs in a nested object is no move", () => {
    expect(between(object({ id: int, address: object({ street: str }) }), flat).rules).toContain(
      "field-removed",
    );
  });

  test("an envelope is found by its content's type key, and filled on the way in", () => {
    const product = keyed(object({ a: int }), "k1");
    const envelope = object({ data: ref("P"), v: { ...int, default: 2 } }, ["data", "v"]);
    const options = { shared: { P: keyed(object({ b: keyed(int, "a") }), "k1") } };
    expect(between(envelope, product, options).convert('{"v":2,"data":{"b":1.0}}')).toBe('{"a":1.0}');
    expect(between(product, envelope, { ...options, request: true }).convert('{"a":1}')).toBe(
      '{"data":{"b":1},"v":2}',
    );
  });
});

describe("bad bodies", () => {
  const tree = (name: string) => ({
    oneOf: [
      object({ kind: { const: "a" }, [name]: keyed(ref("T"), "next"), n: name === "next" ? int : str }, [
        "kind",
      ]),
      name === "next"
        ? object({ kind: { const: "b" }, x: int }, ["kind"])
        : object({ kind: { const: "b" }, in: object({ x: keyed(int, "x") }) }, ["kind"]),
    ],
  });
  const { convert } = between(tree("next"), tree("child"));
  const nest = (depth: number, name: string) =>
    `${`{"${name}":`.repeat(depth - 1)}{"kind":"b"}${',"kind":"a"}'.repeat(depth - 1)}`;

  test("nesting is allowed up to the limit and no further", () => {
    expect(convert(nest(1000, "next"))).toBe(nest(1000, "child"));
    expect(convert(nest(MAX_DEPTH_LIMIT, "next"), newConvertContext(MAX_DEPTH_LIMIT))).toBe(
      nest(MAX_DEPTH_LIMIT, "child"),
    );
    for (const body of [nest(1001, "next"), "[".repeat(1e6)])
      expect(() => convert(body)).toThrow(expect.objectContaining({ fault: "too-deep" }));
  });

  test("an error names the place and never the content", () => {
    expect(() => convert('{"kind":"a","secret":hunter2}')).toThrow(/^The JSON is malformed at byte 21\.$/);
  });

  test("a body that would grow without measure is refused", () => {
    const fills = between(
      listOf(object({ id: int })),
      listOf(object({ id: int, text: { ...str, default: "x".repeat(1000) } }, ["text"])),
    );
    expect(() => fills.convert(`[${Array(1000).fill("{}")}]`, newConvertContext(10, 1000))).toThrow(
      expect.objectContaining({ fault: "too-large" }),
    );
    expect(JSON.parse(fills.convert(`[${Array(20_000).fill("{}")}]`))).toHaveLength(20_000);
  });

  test("fuzzing: the converter accepts exactly what JSON.parse does, and writes valid JSON", () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.jsonValue({ maxDepth: 1, stringUnit: "binary" }),
        fc.record(
          {
            next: tie("value"),
            kind: fc.constantFrom("a", "b"),
            n: fc.double(),
            x: tie("value"),
            child: tie("value"),
            "#child": fc.nat(),
          },
          { requiredKeys: ["kind"] },
        ),
      ),
    }));
    const edit = fc.tuple(
      fc.nat(),
      fc.nat(2),
      fc.oneof(fc.constantFrom(...'{}[]",:\\u-+.eE0 tfn\0\n'), fc.string({ maxLength: 2, unit: "binary" })),
    );
    const outcomes = { accepted: 0, refused: 0 };
    const parses = (text: string) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    fc.assert(
      fc.property(value, fc.array(edit, { maxLength: 2 }), (original, edits) => {
        const text = edits.reduce(
          (now, [at, cut, added]) =>
            now.slice(0, at % (now.length + 1)) + added + now.slice((at % (now.length + 1)) + cut),
          JSON.stringify(original),
        );
        outcomes[parses(text) ? "accepted" : "refused"] += 1;
        if (parses(text)) expect(parses(convert(text))).toBe(true);
        else expect(() => convert(text)).toThrow(ConversionError);
      }),
      { seed: 1, numRuns: 4000 * Number(process.env.KEYSHIFT_TEST_SCALE ?? 1) },
    );
    expect(Math.min(outcomes.accepted, outcomes.refused)).toBeGreaterThan(1000);
  });
});
