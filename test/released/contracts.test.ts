// A document that a release and this code each read gives contracts that work together.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { labelOf } from "../../src/contract/label.js";
import { contractFromDocument } from "../../src/contract/load.js";
import { parseContract } from "../../src/contract/validate.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import { api, int, listOf, object, ref, str } from "../support/documents.js";
import { buildRelease } from "../support/released.js";
import { operation, V32, withParameter } from "../support/wire.js";

const record = object({ a: str }, ["a"]);
const body = (content, schemas = {}, root = {}) =>
  operation({ requestBody: { content }, responses: { 200: { content } } }, schemas, root);
const of = (schema, type = "application/json") => ({ [type]: { schema } });
const servers = (...urls: string[]) => operation({}, {}, { servers: urls.map((url) => ({ url })) });
const pets = (discriminator, Cat = object({ purr: int })) =>
  body(
    of({ oneOf: [ref("Cat"), ref("Other")], discriminator: { propertyName: "kind", ...discriminator } }),
    { Cat, Other: record },
    V32,
  );

const UNCHANGED = {
  "a format of link, and an x-link that is no flag": body(
    of(object({ a: { ...str, format: "uri" }, b: { ...str, "x-link": {} } })),
  ),
  "a UTF-8 charset": body(of(record, "application/json; charset=utf-8")),
  "xml in a JSON body": body(of(object({ a: { ...str, xml: { attribute: true } } }))),
  "an XML body with no xml": body(of(record, "application/xml")),
  "servers with one base path": servers("https://a.test/v1", "https://b.test/v1/"),
  "base64 content": body(of({ ...str, contentEncoding: "base64" })),
  "an exploded list in a header": withParameter({
    name: "A",
    in: "header",
    explode: true,
    schema: listOf(str),
  }),
  "a default encoding": body({
    "multipart/form-data": { schema: record, encoding: { a: { contentType: "text/plain" } } },
  }),
  "a mapping": pets({ mapping: { cat: "Cat" } }),
};

const READ_FURTHER = {
  "x-link": body(of(object({ a: { ...str, "x-link": true } }))),
  servers: servers("https://a.test/v1", "https://a.test/v2"),
  versions: body({
    ...of(record, "application/json; v=1"),
    ...of(object({ b: int }, ["b"]), "application/json; v=2"),
  }),
  xml: body(of(object({ a: { ...str, xml: { attribute: true } } }), "application/xml")),
  encoding: body({ "multipart/form-data": { schema: record, encoding: { a: { contentType: "text/csv" } } } }),
  explode: withParameter({ name: "A", in: "header", explode: true, schema: record }),
  content: body(of(object({ a: { ...str, contentEncoding: "base32" } }))),
  authorization: withParameter({ name: "Authorization", in: "header", required: true, schema: str }),
  events: body(
    { "text/event-stream": { itemSchema: object({ data: { ...str, contentSchema: record } }) } },
    {},
    V32,
  ),
  defaultMapping: pets({ defaultMapping: "Other" }),
  "an enum behind its mapping": pets({ mapping: { cat: "Cat" } }, object({ kind: { enum: ["x", "y"] } })),
  "a dynamic reference": body(of(ref("Page")), {
    Page: {
      ...object({ item: { $dynamicRef: "#item" } }),
      $defs: { item: { ...record, $dynamicAnchor: "item" } },
    },
  }),
};

describe("release 59e5062", () => {
  const release = {};
  beforeAll(async () => {
    const { root } = await buildRelease("59e5062");
    const files = ["contract/load", "contract/label", "contract/validate", "resolve/resolve"];
    const modules = files.map((file) => import(pathToFileURL(join(root, "dist/src", `${file}.js`)).href));
    Object.assign(release, ...(await Promise.all(modules)));
  });

  test.each(Object.entries(UNCHANGED))("gives the same label to %s", (_, document) => {
    expect(labelOf(contractFromDocument(document))).toBe(
      release.labelOf(release.contractFromDocument(document)),
    );
  });

  test.each(Object.entries(READ_FURTHER))("works with a contract that holds %s", (_, document) => {
    const [stored, fresh] = [release.contractFromDocument(document), contractFromDocument(document)];
    const label = labelOf(fresh);
    expect(label).not.toBe(labelOf(stored));
    for (const parse of [parseContract, release.parseContract])
      expect(parse(JSON.stringify(fresh), label)).toEqual(fresh);
    // A sidecar hands out its contract without notes.
    for (const own of [fresh, { ...fresh, files: [] }]) {
      for (const pair of [
        [stored, own],
        [own, stored],
      ]) {
        const { verdict, plan } = resolveContracts(...pair);
        expect(verdict).toBe("same");
        expect(plan.steps).toEqual([]);
        expect(release.resolveContracts(...pair).verdict).not.toBe("breaking");
      }
    }
  });

  test("may have stored a dynamic reference as the bare type beside it", () => {
    const item = { type: "object", $dynamicRef: "#item" };
    const document = body(of(ref("Page")), {
      Page: { ...object({ item }), $defs: { item: { ...record, $dynamicAnchor: "item" } } },
    });
    expect(
      resolveContracts(release.contractFromDocument(document), contractFromDocument(document)).verdict,
    ).toBe("same");
  });

  test("may have stored a producer without its additionalOperations", () => {
    const document = api({ "/cache": { additionalOperations: { PURGE: {} } } }, {}, V32);
    expect(
      resolveContracts(contractFromDocument(document), release.contractFromDocument(document)).verdict,
    ).toBe("same");
  });
});
