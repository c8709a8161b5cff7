import { describe, expect, test } from "vitest";
import { unionOf } from "../../bench/diff/synthetic.js";
import { adapting } from "../support/calls.js";
import { int, keyed, listOf, object, ref, str } from "../support/documents.js";
import { gives, outcome, takes } from "../support/wire.js";

const OVERLAP = "risky: union-overlap";
const oneOf = (...branches) => ({ oneOf: branches });
const tagged = (kind, fields = {}) => object({ kind: { enum: [kind].flat() }, ...fields }, ["kind"]);
const either = (fields) => ({
  ...object({ a: str, b: str, ...fields }),
  oneOf: [{ required: ["a"] }, { required: ["b"] }],
});
const [a, b] = [object({ a: str }), object({ b: str })];
const needs = (name: string, fields = {}) => object({ [name]: str, ...fields }, [name]);

describe("an overlap that was already there", () => {
  test.each([
    ["an either-or object gains a field", either({}), either({ c: str })],
    ["one open branch gains a field", oneOf(a, b), oneOf(object({ a: str, c: int }), b)],
    [
      "a nested object gains a field",
      oneOf(object({ o: a }), object({ o: b })),
      oneOf(object({ o: object({ a: str, c: int }) }), object({ o: b })),
    ],
    [
      "the items of one list gain a field",
      oneOf(listOf(a), listOf(b)),
      oneOf(listOf(object({ a: str, c: int })), listOf(b)),
    ],
  ])("is not reported when %s", (_, old, next) => {
    expect([takes, gives].map((side) => outcome(side(old), side(next)))).toEqual([
      "compatible",
      "compatible",
    ]);
  });

  test.each([
    [
      "a shared limit is raised",
      takes,
      either({ c: { ...str, maxLength: 5 } }),
      either({ c: { ...str, maxLength: 9 } }),
    ],
    ["a branch of another kind is added", takes, oneOf(a, b), oneOf(a, b, str)],
    [
      "a tagged branch is added",
      takes,
      oneOf(tagged("x", { a: str }), tagged("x")),
      oneOf(tagged("x", { a: str }), tagged("x"), tagged("y")),
    ],
    [
      "a branch with another prefix is added",
      takes,
      oneOf({ pattern: "^ab" }, { pattern: "^ac" }),
      oneOf({ pattern: "^ab" }, { pattern: "^ac" }, { pattern: "^b" }),
    ],
    ["a response guarantees a new field", gives, oneOf(a, b), oneOf(a, object({ b: str, c: str }, ["c"]))],
    ["a response loses a branch", gives, oneOf(a, b, needs("c")), oneOf(a, b)],
  ])("is not reported when %s", (_, side, old, next) => {
    expect(outcome(side(old), side(next))).toBe("compatible");
  });
});

test.each([
  [
    "an open branch is added",
    takes,
    oneOf(needs("a"), needs("b")),
    oneOf(needs("a"), needs("b"), object({ c: str })),
  ],
  ["a required name becomes optional", takes, oneOf(needs("a"), needs("b")), oneOf(needs("a"), b)],
  [
    "a tag gains another branch's value",
    takes,
    oneOf(tagged("x"), tagged("y")),
    oneOf(tagged("x"), tagged(["x", "y"])),
  ],
  [
    "a closed branch opens",
    takes,
    oneOf(needs("a"), { ...b, additionalProperties: false }),
    oneOf(needs("a"), b),
  ],
  [
    "a range grows into another",
    takes,
    oneOf({ ...int, maximum: 5 }, { ...int, minimum: 6 }),
    oneOf({ ...int, maximum: 7 }, { ...int, minimum: 6 }),
  ],
  [
    "a field takes the name that another branch requires",
    takes,
    oneOf(needs("a", { c: str }), needs("b")),
    oneOf(needs("a", { b: keyed(str, "c") }), needs("b")),
  ],
  [
    "a response gains the field that another branch requires",
    gives,
    oneOf(needs("a"), needs("b")),
    oneOf(needs("a", { b: str }), needs("b", { z: int })),
  ],
  ["a response's oneOf becomes anyOf", gives, oneOf(a, b), { anyOf: [a, b] }],
  ["a response always has both of an either-or", gives, either({}), object({ a: str, b: str }, ["a", "b"])],
])("a new overlap is reported when %s", (_, side, old, next) => {
  expect(outcome(side(old), side(next))).toBe(OVERLAP);
});

describe("branches are paired", () => {
  const grown = (schema) => ({ ...schema, properties: { ...schema.properties, zz: int } });
  const [cat, dog] = [needs("purr"), needs("bark")];

  test.each([
    ["by what their lists hold", (change) => [listOf(change(cat)), listOf(change(dog))]],
    [
      "by what their fields hold",
      (change) => [cat, dog].map((pet) => object({ data: change(pet) }, ["data"])),
    ],
    [
      "by which fields they require",
      (change) => ["a", "b", "c"].map((name) => change(object({ a: str, b: str, c: str }, [name]))),
    ],
    [
      "by all of their tags",
      (change) => [change(tagged(["x", "y"], { v: str })), change(tagged(["y"], { v: str }))],
    ],
  ])("%s", (_, branches) => {
    const [old, next] = [{ anyOf: branches((schema) => schema) }, { anyOf: branches(grown).reverse() }];
    expect([takes, gives].map((side) => outcome(side(old), side(next)))).toEqual([
      "compatible",
      "compatible",
    ]);
  });

  test("by their mapping where a shared enum has fallen behind it", () => {
    const actions = (...known: string[]) =>
      takes(
        {
          anyOf: [ref("Stop"), ref("Move")],
          discriminator: { propertyName: "kind", mapping: { stop: "Stop", move: "Move" } },
        },
        {
          Base: tagged(known),
          Stop: { allOf: [ref("Base"), needs("why")] },
          Move: { allOf: [ref("Base"), needs("to")] },
        },
      );
    expect(outcome(actions("stop", "wait"), actions("stop", "wait", "move"))).toBe("same");
  });
});

describe("a union too large to compare pair by pair", () => {
  const SIZE = 70;
  const union = (kind, change = (_index: number) => "none", size = SIZE) => unionOf(kind, size, change);

  test.each([
    ["tagged", '{"kind":"k33","f33":"v"}', '{"kind":"k33","g33":"v"}'],
    ["required-name", '{"f33":"v"}', '{"g33":"v"}'],
  ])("is converted: %s", (kind, sent, received) => {
    for (const change of [() => "renamed", (index: number) => (index === 33 ? "renamed" : "none")]) {
      const { verdict, request, response } = adapting(union(kind), union(kind, change));
      expect(verdict).toBe("adapted");
      expect(request("PUT /r0/1", { body: sent }).body).toEqual(received);
      expect(response("GET /r0/1", received)).toEqual(sent);
    }
  });

  test.each([
    ["untagged", "extended", "compatible"],
    ["recursive", "extended", "compatible"],
    ["untagged", "renamed", "breaking: union-ambiguous"],
    ["scalar", "extended", "risky: constraint-unmet"],
  ])("is judged: %s, all %s", (kind, change, expected) => {
    expect(
      outcome(
        union(kind),
        union(kind, () => change),
      ),
    ).toBe(expected);
  });

  test("reports a new branch", () => {
    expect(outcome(union("tagged"), union("tagged", undefined, SIZE + 1))).toBe(
      "risky: union-branch-unknown",
    );
  });
});
