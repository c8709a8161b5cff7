// An app that was built against one version. It reads a record, means to change one thing, and writes.
import { putAt, valueAt } from "./api.js";

export const isUnder = (path, prefix) => prefix.every((name, index) => name === path[index]);

/** The members that the app's own types have. */
function knownPart(version, read) {
  const body = {};
  for (const { path } of version.fields) putAt(body, path, valueAt(read, path));
  return body;
}

function formOf(value, prefix = "") {
  return Object.entries(value).flatMap(([name, inner]) => {
    const full = prefix === "" ? name : `${prefix}[${name}]`;
    if (inner === null) return [];
    return typeof inner === "object" ? formOf(inner, full) : [[full, inner]];
  });
}

/** Picks what the app means: new values by key, where `undefined` is the field's default or none. */
function pickEdit(version, random) {
  const field = random.pick(version.fields.filter(({ unused, path }) => !unused && !path.includes("*")));
  const holder = field.path.slice(0, -1);
  const inHolder = version.fields.filter(({ path }) => isUnder(path, holder));
  const erasesHolder =
    version.way.type.includes("merge") && holder.length > 0 && holder.at(-1) !== version.wrapper;
  if (erasesHolder && random.chance(0.5))
    return {
      path: holder,
      value: null,
      meant: Object.fromEntries(inHolder.map(({ key, default: absent }) => [key, absent])),
    };
  if (version.way.depth === "replace" && !field.required && random.chance(0.4))
    return { path: field.path, value: undefined, meant: { [field.key]: field.default } };
  const value = { text: "edited", int: 42, digits: "007", enum: field.values?.at(-1) }[field.type];
  return { path: field.path, value, meant: { [field.key]: value } };
}

/** The text of the write, with what it is meant to change and the object that it is meant to erase, if any. */
export function editRecord(version, answer, keepsUnknown, random) {
  const read = version.readEnvelope ? answer.data : answer;
  const record = keepsUnknown ? structuredClone(read) : knownPart(version, read);
  const { path, value, meant } = pickEdit(version, random);
  putAt(record, path, value);
  const { depth, type } = version.way;
  const result = (text) => ({ text, meant, erased: value === null ? path : undefined });
  if (!type.endsWith("json")) return result(`${new URLSearchParams(formOf(record))}`);
  if (depth === "replace" || (depth !== "pointers" && random.chance(0.3)))
    return result(JSON.stringify(record));
  const sentPath =
    depth === "shallow" || (depth === "pointers" && random.chance(0.5)) ? path.slice(0, 1) : path;
  if (depth === "pointers")
    return result(
      JSON.stringify([{ op: "add", path: `/${sentPath.join("/")}`, value: valueAt(record, sentPath) }]),
    );
  const update = {};
  // Its own document may require some fields in every update.
  const required = version.fields.filter((field) => field.alwaysSent && !type.includes("merge"));
  for (const own of [...required.map((field) => field.path.slice(0, 1)), sentPath])
    putAt(update, own, valueAt(record, own));
  return result(JSON.stringify(update));
}
