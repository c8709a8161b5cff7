import { expect, test } from "vitest";
import { otherPathsOf } from "../../src/contract/extras.js";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument } from "../../src/contract/load.js";
import { basePathOf } from "../../src/contract/reading-note.js";
import { parseContract } from "../../src/contract/validate.js";
import { api } from "../support/documents.js";

const served = (servers, own?) =>
  contractFromDocument(api({ "/a": { get: {} }, "/v1/b": { get: {}, servers: own } }, {}, { servers }));
const variable = (...values: string[]) => ({ default: values[0], enum: values });

test.each([
  [[{ url: "https://a.test/v1" }, { url: "//b.test/v1/" }], []],
  [
    [{ url: "/v2" }, { url: "https://a.test" }, { url: "/beta/v2" }],
    ["/a", "/beta/v2/a"],
  ],
  [
    [
      {
        url: "https://{host}/{v}",
        variables: { host: variable("a.test", "b.test"), v: variable("v2", "v1") },
      },
    ],
    ["/v1/a"],
  ],
])("the servers %j also serve %j", (servers, paths) => {
  expect(otherPathsOf(served(servers).operations[0])).toEqual(paths);
});

test("variables cannot multiply the paths without limit", () => {
  const digit = variable(..."0123456789");
  const [operation] = served([{ url: "/{a}{b}{c}", variables: { a: digit, b: digit, c: digit } }]).operations;
  expect(otherPathsOf(operation)).toHaveLength(31);
});

test("each operation's base path is known from a note, which the label leaves out", () => {
  const contract = served([{ url: "/v1" }], [{ url: "/" }]);
  const bare = { ...contract, files: [] };
  expect(contract.operations.map((operation) => basePathOf(contract, operation))).toEqual(["/v1", ""]);
  expect(basePathOf(bare, contract.operations[0])).toBeUndefined();
  expect(labelOf(bare)).toEqual(labelOf(contract));
});

test("a received contract with a damaged entry is refused", () => {
  const contract = served([{ url: "/v1" }, { url: "/v2" }]);
  contract.operations[0].opaque[0].text = "[1]";
  expect(() => parseContract(JSON.stringify(contract), labelOf(contract))).toThrow(
    "operations.0.opaque.0.text.0 is not a path",
  );
});
