import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { typesOf } from "../../src/cli/codegen/view-types.js";
import { loadSignature } from "../../src/contract/load.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { compile } from "../support/compile.js";
import { api, int, json, listOf, object, ref, str } from "../support/documents.js";

const IMPORT = 'import type { components, operations, paths } from "./api";';

/** The lines of code that the compiler refuses, given the types of this view. */
async function refused(use: object, lines: string[]) {
  const folder = scratch({ "keyshift.json": { keyshift: 1, service: "shop", uses: { api: use } } });
  const types = await typesOf(loadSignature(join(folder, "keyshift.json")).signature.uses.api);
  const errors = compile({ "api.d.ts": types, "app.ts": [IMPORT, ...lines].join("\n") });
  return errors.map((error) => lines[Number(/^app\.ts:(\d+)/.exec(error)?.[1]) - 2] ?? error);
}

const returning = (operationId: string, schema) => ({
  get: { operationId, responses: { 200: json(schema) } },
});
const resultOf = (id: string) =>
  `operations[${JSON.stringify(id)}]["responses"][200]["content"]["application/json"]`;

test("tsc refuses code that reads a field which the signature declares unused", async () => {
  const cwd = scratch();
  expect(await keyshift(["types", example("marketing.v3.signature.yaml")], { cwd })).toMatchObject({
    code: 0,
  });
  const errors = compile({
    "api.d.ts": readFileSync(join(cwd, "keyshift-types/catalog.d.ts"), "utf8"),
    "app.ts": `${IMPORT}
      declare const product: components["schemas"]["Product"];
      const name: string = product.Name;
      product.Discount;`,
  });
  expect(errors).toEqual([expect.stringMatching(/^app\.ts:4 Property 'Discount' does not exist/)]);
});

test("--check finds types that are out of date, and a file of the user's own is kept", async () => {
  const cwd = scratch({ "catalog.d.ts": "// Mine." });
  const types = (version: number, ...flags: string[]) =>
    keyshift(["types", example(`marketing.v${version}.signature.yaml`), "--out-dir", ".", ...flags], { cwd });
  expect((await types(2)).code).toBe(2);
  expect(readFileSync(join(cwd, "catalog.d.ts"), "utf8")).toBe("// Mine.");
  await types(2, "--overwrite");
  writeFileSync(
    join(cwd, "catalog.d.ts"),
    readFileSync(join(cwd, "catalog.d.ts"), "utf8").replaceAll("\n", "\r\n"),
  );
  const [upToDate, stale] = await Promise.all([types(2, "--check"), types(3, "--check")]);
  expect(upToDate.code).toBe(0);
  expect(stale.code).toBe(1);
});

test("no unused field, parameter or operation can be reached in any other way", async () => {
  const parameters = ["limit", "sort"].map((name) => ({ name, in: "query", schema: str }));
  const spec = api(
    {
      "/pets": { get: { ...returning("List", listOf(ref("Pet"))).get, parameters } },
      "/sealed": returning("Sealed", ref("Sealed")),
      "/open": returning("Open", ref("Open")),
      "/unpinned": returning("Unpinned", str),
    },
    {
      Base: object({ id: int, etag: str }, ["id"]),
      Pet: {
        allOf: [
          ref("Base"),
          object({ owner: object({ name: str, phone: str }, ["name"]), young: listOf(ref("Pet")) }, [
            "owner",
          ]),
        ],
      },
      Sealed: object({ secret: str }),
      Open: object({ a: str, b: str }, [], { additionalProperties: str }),
    },
  );
  const fields = {
    Pet: ["id", "owner", "young"],
    "Pet.owner": ["name"],
    Sealed: [],
    Open: ["a"],
    List: ["limit"],
  };
  const wrong = [
    "pets[0].etag;",
    "pets[0].owner.phone;",
    "pets[0].young?.[0].etag;",
    "sealed.secret;",
    'open["b"];',
    "query?.sort;",
    'type U = paths["/unpinned"];',
  ];
  const lines = [
    `declare const pets: ${resultOf("List")}, sealed: ${resultOf("Sealed")}, open: ${resultOf("Open")};`,
    'declare const query: operations["List"]["parameters"]["query"];',
    "const used: [number, string, ...(string | undefined)[]] = [pets[0].id, pets[0].owner.name, open.a, query?.limit];",
  ];
  expect(
    await refused({ spec, operations: ["List", "Sealed", "Open"], fields }, [...lines, ...wrong]),
  ).toEqual(wrong);
});

test("Swagger 2.0 gets types too, with its enums, maps and nulls", async () => {
  const schema = object(
    {
      state: { ...str, enum: ["on", "off"] },
      note: { ...str, "x-nullable": true },
      counts: { type: "object", additionalProperties: int },
    },
    ["state", "note", "counts"],
  );
  const spec = {
    swagger: "2.0",
    basePath: "/v1",
    paths: { "/lamp": { get: { responses: { 200: { schema } } } } },
  };
  const wrong = ['lamp.state = "dim";', "lamp.note.length;", 'lamp.counts.a = "1";'];
  const lines = [
    'declare const lamp: paths["/v1/lamp"]["get"]["responses"][200]["content"]["application/json"];',
    'lamp.state = "on"; lamp.note = null; lamp.counts.a = 1;',
  ];
  expect(await refused({ spec }, [...lines, ...wrong])).toEqual(wrong);
});

test("names from a document stay names", async () => {
  const names = [
    "__proto__",
    "constructor",
    "$ref",
    "type",
    "enum",
    'a"; */ b',
    "x-y",
    "#k1",
    "01",
    "a\nb",
    "é",
  ];
  const ids = ["constructor", "a/b#c", 'say "hi"', "100%", "1"];
  const schemas = { "a b/c": object(Object.fromEntries(names.map((name) => [name, int])), names) };
  const spec = api(
    Object.fromEntries(ids.map((id, at) => [`/${at}`, returning(id, ref("a b~1c"))])),
    schemas,
  );
  const lines = ids.flatMap((_, at) => [
    `declare const v${at}: paths["/${at}"]["get"]["responses"][200]["content"]["application/json"];`,
    ...names.map((name, index) => `const n${at}_${index}: number = v${at}[${JSON.stringify(name)}];`),
  ]);
  expect(await refused({ spec }, [...lines, "v0.other;"])).toEqual(["v0.other;"]);
});
