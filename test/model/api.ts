// One version of a small API, as plain data, and the OpenAPI document that describes it.
// A field's `key` is its meaning. Its `path` is where this version puts it, with "*" for a list's elements.
import { api, int, json, listOf, object, ref, str } from "../support/documents.js";

export const SKUS = ["a", "b"];

/** How a record is written: the method and media type, and what the producer does with the body. */
export const WAYS = {
  replace: { method: "PUT", type: "application/json", depth: "replace" },
  "POST that replaces": { method: "POST", type: "application/json", depth: "replace" },
  form: { method: "PUT", type: "application/x-www-form-urlencoded", depth: "replace" },
  "shallow PATCH": { method: "PATCH", type: "application/json", depth: "shallow" },
  "POST that updates": { method: "POST", type: "application/json", depth: "shallow" },
  "deep PATCH": { method: "PATCH", type: "application/json", depth: "deep" },
  "merge patch": { method: "PATCH", type: "application/merge-patch+json", depth: "deep" },
  "JSON Patch": { method: "PATCH", type: "application/json-patch+json", depth: "pointers" },
};

export function firstVersion(random, way) {
  const field = (key, path, type, more = {}) => ({ key, path, type, ...more });
  const hasLines = way.type.endsWith("json") && random.chance(0.4);
  return {
    way,
    /** What the routes act on. Another resource under similar routes is another thing. */
    resource: "drafts",
    bases: ["/v1"],
    noun: "drafts",
    hasIds: random.chance(0.7),
    transfer: ["from", "to"],
    actions: { "/lock": "lock", "/seal": "seal" },
    readEnvelope: random.chance(0.2) && way.depth !== "pointers",
    hasIdentity: random.chance(0.6),
    omitsDefaults: random.chance(0.5),
    purge: { dryRun: true, states: ["open", "shut"], idsIn: "body" },
    fields: [
      field("name", ["name"], "text", { required: true }),
      field("price", ["price"], "int", { required: true, unused: random.chance(0.7) }),
      field("size", ["size"], "int", { unused: random.chance(0.3) }),
      field("plan", ["plan"], "enum", { values: ["free", "gold"], required: random.chance(0.5) }),
      field("currency", ["currency"], "text", { default: "USD", required: random.chance(0.2) }),
      field("account", ["account"], "digits"),
      field("city", ["address", "city"], "text"),
      field("street", ["address", "street"], "text", random.chance(0.3) ? { default: "Main" } : {}),
      ...(hasLines
        ? [field("qty", ["lines", "*", "qty"], "int", { required: true, unused: random.chance(0.3) })]
        : []),
    ],
  };
}

function leafSchema({ key, type, values, keyed, nullable, fallback, default: absent }) {
  const schema = {
    text: str,
    int,
    digits: { ...str, pattern: "^-?[0-9]+$" },
    enum: { ...str, enum: values },
  }[type];
  return {
    ...schema,
    ...(nullable && { type: [schema.type, "null"] }),
    ...(keyed && { "x-key": key }),
    ...(fallback && { "x-enum-fallback": fallback }),
    ...(absent !== undefined && { default: absent }),
  };
}

function recordSchema(version, isPartial) {
  const root = object({});
  for (const field of version.fields) {
    let holder = root;
    const names = field.path.filter((name) => name !== "*");
    for (const name of names.slice(0, -1)) {
      const lines = {
        ...listOf(object({ sku: str }, ["sku"])),
        ...(version.hasIdentity && { "x-identity": "sku" }),
      };
      holder.properties[name] ??=
        name === "lines" ? lines : { ...object({}), ...(name === version.wrapper && { "x-key": "$body" }) };
      holder = holder.properties[name].items ?? holder.properties[name];
    }
    holder.properties[names.at(-1)] = leafSchema(field);
    const isTop = names.length === (field.path[0] === version.wrapper ? 2 : 1);
    if (field.required && !(isPartial && isTop && !field.alwaysSent)) holder.required.push(names.at(-1));
  }
  if (version.wrapper) root.required.push(version.wrapper);
  return root;
}

function purgeOperation({ purge }) {
  const query = (name, schema, more = {}) => ({ name, in: "query", schema, ...more });
  const state = {
    ...str,
    enum: purge.states,
    default: purge.stateDefault,
    "x-enum-fallback": purge.fallback,
  };
  return {
    parameters: [
      query("dryRun", { type: "boolean", default: purge.dryRun }),
      query("state", state, { required: purge.stateDefault !== undefined }),
      ...(purge.idsIn === "query" ? [query("ids", listOf(int), { "x-key": "ids" })] : []),
    ],
    ...(purge.idsIn === "body" && { requestBody: { required: true, ...json(object({ ids: listOf(int) })) } }),
  };
}

function listOperation({ pageSize }) {
  if (pageSize === undefined) return { responses: { 200: json(listOf(int)) } };
  return {
    parameters: [{ name: "limit", in: "query", schema: { ...int, default: pageSize } }],
    responses: { 200: json(object({ items: { ...listOf(int), "x-key": "$body" } }, ["items"])) },
  };
}

/** Every route of a version, without its base path: method, template, what it does, and its operation. */
export function routesOf(version) {
  const { way, transfer } = version;
  const root = `${version.hasTenant ? "/{tenant}" : ""}/${version.noun}`;
  const record = version.readEnvelope ? object({ data: ref("Record") }, ["data"]) : ref("Record");
  const patch = listOf(object({ op: str, path: str, value: {} }));
  const written = way.depth === "pointers" ? patch : ref(way.depth === "replace" ? "Record" : "Update");
  return [
    ...(version.hasSearch ? [["GET", `${root}/search`, "search", {}]] : []),
    ["POST", `${root}/purge/all`, "purge", purgeOperation(version)],
    ...Object.entries(version.actions).map(([path, does]) => ["POST", `${root}/{id}${path}`, does, {}]),
    ["GET", `${root}/{id}`, "read", { responses: { 200: json(record) } }],
    [way.method, `${root}/{id}`, "write", { requestBody: { required: true, ...json(written, way.type) } }],
    ["GET", root, "list", listOperation(version)],
    ["POST", `${root}/{${transfer[0]}}/{${transfer[1]}}/transfer`, "transfer", {}],
  ];
}

export function documentOf(version) {
  const paths = {};
  for (const [method, path, does, operation] of routesOf(version)) {
    const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: str,
    }));
    paths[path] ??= { parameters: inPath };
    paths[path][method.toLowerCase()] = {
      operationId: version.hasIds ? does : undefined,
      responses: { 204: {} },
      ...operation,
    };
  }
  const schemas = { Record: recordSchema(version, false), Update: recordSchema(version, true) };
  return JSON.parse(
    JSON.stringify(api(paths, schemas, { servers: version.bases.map((url) => ({ url: url || "/" })) })),
  );
}

/** The value of a field in a body. That of a list's field is a list, with one value for each element. */
export function valueAt(body, [name, ...rest]) {
  if (name === undefined) return body;
  return name === "*" ? body?.map((element) => valueAt(element, rest)) : valueAt(body?.[name], rest);
}

export function putAt(body, [name, ...rest], value) {
  if (rest.length === 0) {
    if (value === undefined) delete body[name];
    else body[name] = value;
  } else if (rest[0] === "*") {
    body[name] ??= SKUS.map((sku) => ({ sku }));
    for (const [index, element] of body[name].entries()) putAt(element, rest.slice(1), value?.[index]);
  } else if (value !== undefined || body[name]) {
    body[name] ??= {};
    putAt(body[name], rest, value);
  }
}
