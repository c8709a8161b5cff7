import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument, loadDocument, loadSignature } from "../../src/contract/load.js";
import { adapting } from "../support/calls.js";
import { scratch } from "../support/cli.js";
import { int, keyed, listOf, object, ref, str } from "../support/documents.js";
import { gives, outcome, V32 } from "../support/wire.js";

const label = (document) => labelOf(contractFromDocument(document));
const tool = object({ a: str }, ["a"]);
const box = (reference: string, more = {}) => ({ ...object({ t: { $ref: reference } }), ...more });
const PLAIN = label(gives(object({ t: tool })));

describe("$id", () => {
  const $id = "https://shed.test/schemas/box";
  test.each([
    [
      "a relative id",
      { Box: box("tool", { $id }), Tool: { ...tool, $id: "https://shed.test/schemas/tool" } },
    ],
    [
      "an absolute id",
      { Box: box("https://shed.test/tool#"), Tool: { ...tool, $id: "https://shed.test/tool" } },
    ],
    ["a URN", { Box: box("urn:shed:tool"), Tool: { ...tool, $id: "urn:shed:tool" } }],
    ["an id with no base", { Box: box("tool.json"), Tool: { ...tool, $id: "tool.json" } }],
    ["a nested id", { Box: box("parts/tool", { $id, $defs: { x: { ...tool, $id: "parts/tool" } } }) }],
    ["a pointer into its own resource", { Box: box("#/$defs/x", { $id, $defs: { x: tool } }) }],
    [
      "a pointer into another",
      {
        Box: box("kit#/$defs/x", { $id }),
        Kit: { $id: "https://shed.test/schemas/kit", $defs: { x: tool } },
      },
    ],
    [
      "its own resource's anchor",
      {
        Other: { $id: "other", $anchor: "x" },
        Box: box("#x", { $id, $defs: { x: { ...tool, $anchor: "x" } } }),
      },
    ],
    ["a pointer from the top all the same", { Box: box("#/components/schemas/Tool", { $id }), Tool: tool }],
  ])("resolves %s", (_, schemas) => {
    expect(label(gives(ref("Box"), schemas))).toBe(PLAIN);
  });

  test("resolves a document's $self", () => {
    const $self = "https://shed.test/api";
    expect(label(gives(box(`${$self}#/components/schemas/Tool`), { Tool: tool }, { ...V32, $self }))).toBe(
      PLAIN,
    );
  });

  test("is found in another file, also in the copy that a consumer pins", () => {
    const folder = scratch({
      "api.json": gives(box("https://shed.test/tool"), { Tool: { $ref: "tool.json" } }),
      "tool.json": { ...tool, $id: "https://shed.test/tool" },
      "s.json": { keyshift: 1, service: "s", provides: "api.json" },
    });
    const { signature, document } = loadSignature(join(folder, "s.json"));
    const copy = loadDocument(join(scratch({ "copy.yaml": document() }), "copy.yaml"));
    expect(labelOf(signature.provides)).toEqual(PLAIN);
    expect(labelOf(copy)).toEqual(PLAIN);
  });

  test("that nothing has is still not fetched", () => {
    expect(() => label(gives(box("https://shed.test/tool")))).toThrow("never fetches");
  });
});

describe("dynamic references", () => {
  const Page = {
    ...object({ items: listOf({ $dynamicRef: "#item" }) }),
    $defs: { any: { $dynamicAnchor: "item" } },
  };
  const pageOf = (item) => ({ ...ref("Page"), $defs: { item: { $dynamicAnchor: "item", ...item } } });
  const written = (item) => object({ items: listOf(item) });

  test("each use of a generic schema has its own binding", () => {
    const generic = object({
      a: pageOf(tool),
      b: pageOf(int),
      c: ref("Page"),
      d: pageOf(object({ inner: pageOf(str) })),
    });
    const plain = object({
      a: written(tool),
      b: written(int),
      c: written({}),
      d: written(object({ inner: written(str) })),
    });
    expect(label(gives(generic, { Page }))).toBe(label(gives(plain)));
  });

  test("a bound type is compared and converted", () => {
    const paged = (Tool) => gives(ref("Tools"), { Page, Tools: pageOf(ref("Tool")), Tool });
    expect(outcome(paged(tool), paged(object({ b: int })))).toBe("breaking: field-removed");
    const { response } = adapting(paged(tool), paged(object({ b: keyed(str, "a") }, ["b"])));
    expect(response("POST /t/1", '{"items":[{"b":"x"}]}')).toBe('{"items":[{"a":"x"}]}');
  });

  test.each([
    [{ $dynamicAnchor: "node" }, { $dynamicRef: "#node" }],
    [{ $recursiveAnchor: true }, { $recursiveRef: "#" }],
  ])("an extension reaches every level of a tree: %j", (anchor, child) => {
    const Tree = { ...anchor, ...object({ children: listOf(child) }) };
    const Named = { ...anchor, ...ref("Tree"), properties: { name: str } };
    const plain = { Named: object({ name: str, children: listOf(ref("Named")) }) };
    expect(label(gives(ref("Named"), { Tree, Named }))).toBe(label(gives(ref("Named"), plain)));
  });

  test("one that names nothing is compared as text", () => {
    expect(outcome(gives({ $dynamicRef: "#a" }), gives({ $dynamicRef: "#b" }))).toBe(
      "risky: construct-changed",
    );
  });
});
