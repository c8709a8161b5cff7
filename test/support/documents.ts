import { contractFromDocument } from "../../src/contract/load.js";
import { newConvertContext } from "../../src/convert/api.js";
import { convertJson } from "../../src/convert/json.js";
import { Program } from "../../src/convert/program.js";
import { resolveValue } from "../../src/resolve/resolve.js";

export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const json = (schema, type = "application/json") => ({ content: { [type]: { schema } } });
export const str = { type: "string" };
export const int = { type: "integer" };
export const keyed = (schema, key: string) => ({ ...schema, "x-key": key });
export const listOf = (items) => ({ type: "array", items });
export const object = (properties, required: string[] = [], more = {}) => ({
  type: "object",
  properties,
  required,
  ...more,
});

export function api(paths, schemas = {}, more = {}) {
  return structuredClone({
    openapi: "3.1.0",
    info: { title: "Test", version: "1" },
    paths,
    components: { schemas },
    ...more,
  });
}

/** Resolves the schemas `T` of a writer and a reader. */
export function between(writer, reader, { request = false, shared = {}, policy = "carry" as const } = {}) {
  const [from, to] = [writer, reader].map((schema, index) => {
    const contract = contractFromDocument(api({}, { ...shared, T: schema }), index === 1 ? policy : "carry");

    return { contract, schema: contract.types.find(({ name }) => name === "T").schema };
  });
  const resolution = resolveValue(from, to, { request });
  const program = new Program(JSON.parse(JSON.stringify(resolution.steps)));
  const entry = program.entry(resolution.step);
  const convert = (text: string | Buffer, run = newConvertContext()) =>
    (convertJson(program, entry, [Buffer.from(text)], run) ?? text).toString();
  return { ...resolution, convert, rules: resolution.findings.map(({ rule }) => rule).sort() };
}
