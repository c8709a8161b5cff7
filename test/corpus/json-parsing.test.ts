import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { ConversionError } from "../../src/convert/api.js";
import { between, int, keyed, listOf, object } from "../support/documents.js";

const folder = corpusPath("json-parsing/test_parsing");
const files = (prefix: string) => readdirSync(folder).filter((name) => name.startsWith(prefix));

const record = (name: string) => object({ [name]: keyed(int, "unlikely") });
const shaped = (name: string) => ({
  anyOf: [record(name), listOf({ anyOf: [record(name), listOf(record(name))] })],
});
const tagged = (name: string) => ({
  oneOf: [
    object({ tag: { const: 1 }, [name]: keyed({}, "v") }, ["tag"]),
    object({ tag: { const: 2 } }, ["tag"]),
  ],
});

/** The text as a value that is skipped, as one that is looked past, and as one that is converted. */
const PLACES = [
  ['{"old":', "}", between(object({ old: {} }), object({ new: keyed({}, "old") }))],
  ['{"old":', ',"tag":1}', between(tagged("old"), tagged("new"))],
  ["", "", between(shaped("before"), shaped("after"))],
];

const placed = (name: string, before: string, after: string) =>
  Buffer.concat([Buffer.from(before), readFileSync(`${folder}/${name}`), Buffer.from(after)]);

test("every y_ file is accepted, and keeps its bytes", () => {
  expect(files("y_").length).toBeGreaterThan(90);
  for (const name of files("y_")) {
    for (const [before, after, { convert }] of PLACES)
      expect(convert(placed(name, before, after)), name).toBe(
        placed(name, before.replace("old", "new"), after).toString(),
      );
  }
});

test("every n_ file is refused", () => {
  expect(files("n_").length).toBeGreaterThan(180);
  for (const name of files("n_")) {
    for (const [before, after, { convert }] of PLACES)
      expect(() => convert(placed(name, before, after)), name).toThrow(ConversionError);
  }
});

test("every i_ file is either accepted whole or refused by name", () => {
  const [[before, after, { convert }]] = PLACES;
  const refused = files("i_").filter((name) => {
    try {
      return convert(placed(name, before, after)) !== placed(name, '{"new":', after).toString();
    } catch (error) {
      expect(error).toBeInstanceOf(ConversionError);
      return true;
    }
  });
  expect(refused.filter((name) => !/UTF-?16|BOM/i.test(name))).toEqual([]);
});
