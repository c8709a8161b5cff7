// The fast reader of JSON documents must give what the YAML parser gives, or leave the text to it.
import { expect, test } from "vitest";
import { parseJson } from "../../src/contract/source/json.js";
import { Numeral } from "../../src/contract/source/values.js";
import { measuring, parseYaml } from "../../src/contract/source/yaml.js";
import { respelled, SCALE, seeded } from "../support/random.js";

const NAMES = ["a", "200", "7", "__proto__", "constructor", "<<", 'q"', "back\\", "{", "é,", ""];
const SCALARS = [
  "0",
  "-1",
  "1.10",
  "1e3",
  "-0",
  "9007199254740993",
  "true",
  "false",
  "null",
  '"]\\\\"',
  '"\\"1"',
];

function objectText(random, depth: number): string {
  const names = NAMES.filter(() => random.chance(0.25));
  return `{${names.map((name) => `${JSON.stringify(name)}:${valueText(random, depth + 1)}`)}}`;
}

function valueText(random, depth: number): string {
  if (depth > 3 || random.chance(0.4)) return random.pick(SCALARS);
  if (random.chance(0.5)) return objectText(random, depth);
  return `[${Array.from({ length: random.below(4) }, () => valueText(random, depth + 1))}]`;
}

/** The value as nested lists, in which each collection has its line. */
function described(value, lineOf) {
  if (value instanceof Numeral) return { numeral: value.text };
  if (typeof value !== "object" || value === null) return value;
  const members = Object.entries(value).map(([name, inner]) => ({ name, value: described(inner, lineOf) }));
  return { line: lineOf(value), isList: Array.isArray(value), members };
}

test("values, exact numbers and lines are those of the YAML parser", () => {
  for (let seed = 1; seed <= 300 * SCALE; seed++) {
    const random = seeded(seed);
    // In YAML, a line break may not come between a name and its colon.
    const text = respelled(objectText(random, 0), random).replaceAll("\t", " ").replace(/"\s+:/g, '":');
    const [lines, extents] = [new Map(), new Map()];
    const fast = parseJson(text, (value, line) => lines.set(value, line));
    const slow = parseYaml("a.json", text, measuring("a.json", extents), false);
    expect(
      described(fast, (value) => lines.get(value)),
      text,
    ).toEqual(described(slow, (value) => extents.get(value).line));
  }
});

test.each([
  "a: 1",
  "{a: 1}",
  '{"a":1,}',
  '{"a":1,"a":1}',
  '{"a":{"b":1},"\\u0061":2}',
  '{"a":1,"a":{"b":1}}',
  '{"a":[[1],{}],"a":{"0":[]}}',
  `{"a":${"[".repeat(400)}${"]".repeat(400)}}`,
])("text %# is left to the YAML parser", (text) => {
  expect(parseJson(text, () => {})).toBeUndefined();
});
