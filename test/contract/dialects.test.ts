import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { labelOf, versionOf } from "../../src/contract/label.js";
import { contractFromDocument, loadDocument, loadSignature } from "../../src/contract/load.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { adapting } from "../support/calls.js";
import { example, scratch } from "../support/cli.js";
import { api, int, json, keyed, listOf, object, ref, str } from "../support/documents.js";

const returning = (schema, schemas = {}, openapi = "3.1.0") =>
  api({ "/t": { get: { responses: { 200: json(schema) } } } }, schemas, { openapi });

function expectSame(first, ...others) {
  for (const other of others) {
    expect(resolveContracts(first, other).findings).toEqual([]);
    expect(labelOf(other)).toBe(labelOf(first));
  }
}

const SWAGGER = `
swagger: 2.0
basePath: /api/
consumes: [application/json]
securityDefinitions: { key: { type: apiKey, in: header, name: X-Key } }
security: [{ key: [] }]
paths:
  /pets/{id}:
    parameters: [{ name: id, in: path, required: true, type: integer, minimum: 0, exclusiveMinimum: true }]
    put:
      parameters:
        - { name: tags, in: query, type: array, items: { type: string }, collectionFormat: multi }
        - { name: ids, in: query, type: array, items: { type: integer } }
        - { name: pet, in: body, required: true, schema: { $ref: "#/definitions/Pet" } }
      responses:
        200: { description: ok, schema: { $ref: "#/definitions/Pet" }, headers: { X-Left: { type: integer } } }
    post:
      consumes: [multipart/form-data]
      parameters: [{ name: photo, in: formData, type: file, required: true }]
      responses: { default: { description: any } }
definitions:
  Pet:
    type: object
    required: [name]
    properties:
      name: { type: string, x-key: title }
      born: { type: string, format: date, x-nullable: true, default: 2020-01-02 }
      friend: { $ref: "#/definitions/Pet" }
`;

const OPENAPI_31 = `
openapi: 3.1.0
servers: [{ url: "https://{host}/{base}", variables: { host: { default: example.com }, base: { default: api } } }]
components:
  securitySchemes: { other: { type: apiKey, in: header, name: x-key } }
  parameters: { id: { name: id, in: path, required: true, schema: { type: integer, minimum: 1 } } }
paths:
  /pets/{id}:
    post:
      security: [{ other: [] }]
      parameters: [{ $ref: "#/components/parameters/id" }]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema: { required: [photo], properties: { photo: { type: string, contentMediaType: application/octet-stream } } }
      responses: { default: {} }
    put: { $ref: "parts/put.yaml" }
`;

const PARTS = {
  "parts/put.yaml": `
security: [{ other: [] }]
parameters:
  - { name: ids, in: query, explode: false, schema: { type: array, items: { type: integer } } }
  - { name: tags, in: query, schema: { type: array, items: { type: string } } }
  - $ref: "../api.yaml#/components/parameters/id"
requestBody: &body
  required: true
  content: { "Application/JSON; charset=utf-8": { schema: { $ref: "my%20animal.json" } } }
responses:
  "200": { <<: *body, headers: { x-left: { schema: { type: integer } } } }
`,
  // The recursion is unrolled once, and the fields are split over allOf.
  "parts/my animal.json": {
    allOf: [
      { $ref: "#/$defs/base" },
      {
        properties: { friend: { allOf: [{ $ref: "#/$defs/base" }], properties: { friend: { $ref: "#" } } } },
      },
    ],
    $defs: {
      base: object(
        {
          born: { type: ["null", "string"], format: "date", default: "2020-01-02" },
          name: keyed(str, "title"),
        },
        ["name"],
      ),
    },
  },
};

test("an API in another dialect, order and file layout is the same and has the same label", () => {
  const folder = scratch({
    "swagger.yaml": SWAGGER,
    "api.yaml": OPENAPI_31,
    ...PARTS,
    "s.yaml": "keyshift: 1\nservice: s\nprovides: api.yaml",
  });
  const flattened = join(
    scratch({ "copy.yaml": loadSignature(join(folder, "s.yaml")).document() }),
    "copy.yaml",
  );
  expectSame(
    ...[join(folder, "swagger.yaml"), join(folder, "api.yaml"), flattened].map((file) => loadDocument(file)),
  );
});

test("every spelling of nullable is one", () => {
  const S = { S: object({ a: int }) };
  expectSame(
    ...[
      returning({ ...S.S, type: ["object", "null"] }),
      returning({ ...S.S, nullable: true }, {}, "3.0.3"),
      returning({ ...ref("S"), "x-nullable": true }, S, "3.0.3"),
      returning({ allOf: [ref("S")], nullable: true }, S, "3.0.3"),
      returning({ oneOf: [{ type: "null" }, ref("S")] }, S),
      returning({ anyOf: [ref("S"), { nullable: true }] }, S, "3.0.3"),
      returning({ anyOf: [ref("S"), { enum: [null] }] }, S),
    ].map((document) => contractFromDocument(document)),
  );
});

test.each([
  [
    "enums",
    { type: "string", enum: ["b", "a"] },
    { enum: ["a", "b", "a"] },
    { oneOf: [{ const: "a" }, { const: "b" }] },
  ],
  ["unquoted values", { type: "string", enum: ["1", "true"] }, { type: "string", enum: [1, true] }],
  [
    "tuples",
    { type: "array", prefixItems: [int], items: false },
    { type: "array", items: [int], additionalItems: false },
    { prefixItems: [int], maxItems: 1 },
  ],
  [
    "open objects",
    object({ a: int }),
    object({ a: int }, [], { additionalProperties: true }),
    object({ a: int }, [], { additionalProperties: {} }),
  ],
  [
    "bounds",
    { type: "number", exclusiveMaximum: 5 },
    { type: "number", maximum: 5, exclusiveMaximum: true },
    { allOf: [{ type: "number", maximum: 9 }, { exclusiveMaximum: 5 }] },
  ],
])("the spellings of %s are one", (_, ...schemas) => {
  expectSame(...schemas.map((schema) => contractFromDocument(returning(schema))));
});

test("whatever changes a conversion changes the label", () => {
  const variants = [
    {},
    { "x-key": "k" },
    { default: "" },
    { readOnly: true },
    { writeOnly: true },
    { maxLength: 1 },
    { enum: ["a"] },
    { enum: ["a"], "x-enum-keys": { a: "b" } },
    { not: { const: "a" } },
  ];
  const labels = variants.map((more) =>
    labelOf(contractFromDocument(returning(object({ a: { ...str, ...more } })))),
  );
  labels.push(labelOf(contractFromDocument(returning(object({ a: str })), "strip")));
  expect(new Set(labels).size).toBe(variants.length + 1);
});

test("stored labels and versions keep their value", () => {
  const { signature } = loadSignature(example("backoffice.v1.signature.yaml"));
  const rich = loadDocument(join(scratch({ "swagger.yaml": SWAGGER }), "swagger.yaml"));
  expect(labelOf(signature.provides)).toBe("k1-957f19aa6a093a1fb650e915edb54350");
  expect(labelOf(signature.uses.catalog)).toBe("k1-afb9f61af2cb6b8edfe33bb8af1a32de");
  expect(versionOf(signature)).toBe("v1-dbe8f814ace4d0fde232daf4fe03d624");
  expect(labelOf(rich)).toBe("k1-ccf3708adb7d4cdac7122073bae32bd7");
});

describe("discriminators", () => {
  const pets = (base, name: string) => ({
    Pet: object({ type: str }, ["type"], base),
    Cat: { allOf: [ref("Pet"), object({ [name]: keyed(int, "v"), kittens: listOf(ref("Pet")) })] },
    Dog: { allOf: [ref("Pet"), object({ v: int })] },
  });
  test.each([
    ["a base that others extend", { discriminator: { propertyName: "type" } }, "Cat"],
    [
      "a base that lists its heirs",
      {
        oneOf: [ref("Cat"), ref("Dog")],
        discriminator: { propertyName: "type", mapping: { cat: ref("Cat").$ref } },
      },
      "cat",
    ],
  ])("%s", (_, base, tag) => {
    const { response, rules } = adapting(
      returning(ref("Pet"), pets(base, "v")),
      returning(ref("Pet"), pets(base, "purr")),
    );
    expect(
      response(
        "GET /t",
        `{"purr":1,"kittens":[{"type":"Dog","purr":2},{"type":"${tag}","purr":3}],"type":"${tag}"}`,
      ),
    ).toBe(`{"v":1,"kittens":[{"type":"Dog","purr":2},{"type":"${tag}","v":3}],"type":"${tag}"}`);
    expect(rules).toEqual(["field-renamed"]);
  });
});
