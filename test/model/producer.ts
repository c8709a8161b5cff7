// A replica of one version. All replicas share a store with a column for each key, and a log of what was done.
import { putAt, routesOf, SKUS, valueAt } from "./api.js";

export const LISTED = [1, 2, 3];

const eachValue = (field, value, map) => (field.path.includes("*") ? value?.map(map) : map(value));

function fits({ type, values, nullable }, value) {
  if (value === null) return nullable === true;
  return type === "int"
    ? Number.isInteger(value)
    : typeof value === "string" && (values?.includes(value) ?? true);
}

/** What a version makes of a column, which another version may have written. */
export function shown(field, stored) {
  return eachValue(field, stored, (value) => {
    if (value === undefined || value === null) return field.nullable ? value : undefined;
    if (field.type === "enum" && !field.values.includes(value)) return undefined;
    return field.type === "int" ? Number(value) : String(value);
  });
}

function read(version, store) {
  const body = {};
  for (const field of version.fields) {
    const omits = (value) => version.omitsDefaults && !field.required && value === field.default;
    putAt(
      body,
      field.path,
      eachValue(field, shown(field, store[field.key]), (value) => (omits(value) ? undefined : value)),
    );
  }
  return version.readEnvelope ? { data: body } : body;
}

function parseForm(version, text) {
  const body = {};
  for (const [name, value] of new URLSearchParams(text)) {
    const path = name.replaceAll("]", "").split("[");
    const isNumber = version.fields.some((field) => field.type === "int" && `${field.path}` === `${path}`);
    putAt(body, path, isNumber ? Number(value) : value);
  }
  return body;
}

/** The body as one value, and the paths at which it replaces what is stored. */
function parseWrite(version, text) {
  const { depth, type } = version.way;
  if (depth === "pointers") {
    const body = {};
    const places = JSON.parse(text).map(({ path, value }) => {
      putAt(body, path.split("/").slice(1), value);
      return path.split("/").slice(1);
    });
    return { body, places };
  }
  const body = type.endsWith("json") ? JSON.parse(text) : parseForm(version, text);
  const placesIn = (value, path) =>
    Object.entries(value).flatMap(([name, inner]) =>
      depth === "deep" && inner?.constructor === Object
        ? placesIn(inner, [...path, name])
        : [[...path, name]],
    );
  return { body, places: depth === "replace" ? [[]] : placesIn(body, []) };
}

function write(version, world, text) {
  const { body, places } = parseWrite(version, text);
  const changed = {};
  for (const field of version.fields) {
    if (!places.some((place) => place.every((name, index) => name === field.path[index]))) continue;
    const sent =
      valueAt(body, field.path) ??
      (field.path.includes("*") ? SKUS.map(() => undefined) : valueAt(body, field.path));
    const erases = version.way.depth !== "replace" && !field.nullable;
    const values = [eachValue(field, sent, (value) => (value === null && erases ? undefined : value))].flat();
    const isHeld = valueAt(body, field.path.slice(0, -1)) != null;
    if (values.some((value) => (value === undefined ? field.required && isHeld : !fits(field, value))))
      return 400;
    const effective = values.map((value) => (value === undefined ? field.default : value));
    changed[field.key] = field.path.includes("*") ? effective : effective[0];
  }
  Object.assign(world.store, changed);
  world.bodies.push(text);
  return 204;
}

function purge({ purge: rules }, query, text) {
  const state = query.get("state") ?? undefined;
  if (state === undefined ? rules.stateDefault !== undefined : !rules.states.includes(state))
    return undefined;
  const inQuery = query.has("ids") ? query.getAll("ids").map(Number) : undefined;
  const ids = rules.idsIn === "body" ? JSON.parse(text).ids : inQuery;
  return { dryRun: query.has("dryRun") ? query.get("dryRun") === "true" : rules.dryRun, state, ids };
}

function findRoute(version, method, path) {
  for (const base of version.bases) {
    for (const [own, template, does] of routesOf(version)) {
      const match = new RegExp(`^${base}${template.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`).exec(path);
      if (own === method && match !== null)
        return { does, isSandbox: base.includes("sandbox"), parameters: { ...match.groups } };
    }
  }
}

/** Returns the function that answers this replica's requests. */
export function replicaOf(version, world) {
  return ({ method, target, body }) => {
    const url = new URL(target, "http://replica");
    const route = findRoute(version, method, url.pathname);
    if (route === undefined) return { status: 404 };
    const { does, isSandbox, parameters } = route;
    const purged = does === "purge" ? purge(version, url.searchParams, body) : {};
    if (purged === undefined) return { status: 400 };
    world.reached.push({
      resource: isSandbox ? "sandbox" : version.resource,
      does,
      ...parameters,
      ...purged,
    });
    if (does === "write") return { status: write(version, world, body) };
    if (does === "read") return { status: 200, body: JSON.stringify(read(version, world.store)) };
    if (does !== "list") return { status: 204 };
    const page = version.pageSize === undefined ? LISTED : { items: LISTED.slice(0, version.pageSize) };
    return { status: 200, body: JSON.stringify(page) };
  };
}
