// A plain converter over parsed values, written straight from the table in docs/conversion.md.
// It knows objects, lists, maps and recursion, and shares no code with the product.

const keyOf = ([name, field]) => field["x-key"] ?? name;
const isKeyed = ([, field]) => field["x-key"] !== undefined;

/** `writer` or `reader` is undefined for a value that this side does not know. */
export function referenceConvert(roots, value, writerSchema, readerSchema) {
  const [writer, reader] = [writerSchema, readerSchema].map((schema, side) =>
    schema?.$ref === undefined ? schema : roots[side],
  );
  const convert = (inner, from, to) => referenceConvert(roots, inner, from, to);
  const known = [writer, reader].filter((schema) => schema !== undefined);
  if (Array.isArray(value))
    return known.every(({ items }) => items) && known.length > 0
      ? value.map((item) => convert(item, writer?.items, reader?.items))
      : value;
  if (value === null || typeof value !== "object" || known.length === 0) return value;
  if (known.every(({ additionalProperties }) => typeof additionalProperties === "object")) {
    return Object.fromEntries(
      Object.entries(value).map(([name, entry]) => [
        name,
        convert(entry, writer?.additionalProperties, reader?.additionalProperties),
      ]),
    );
  }
  if (!known.every(({ properties }) => properties)) return value;

  const [written, read] = [writer, reader].map((schema) => Object.entries(schema?.properties ?? {}));
  const byKey = (field, others) => others.find((other) => keyOf(other) === keyOf(field));
  const partner = (field) =>
    byKey(field, read) ??
    read.find(
      (other) => other[0] === field[0] && !byKey(other, written) && !(isKeyed(field) && isKeyed(other)),
    );
  const readerOnly = read.filter((field) => !written.some((other) => partner(other) === field));
  const renamedTo = written
    .map(partner)
    .filter(Boolean)
    .map(([name]) => name);

  const members = [];
  for (const [name, inner] of Object.entries(value)) {
    const own = written.find(([candidate]) => candidate === name);
    const shared = own && partner(own);
    const carried = readerOnly.find(
      (field) => name === `#${keyOf(field)}` || (name === keyOf(field) && name !== field[0]),
    );
    const named = readerOnly.find(([candidate]) => candidate === name);
    if (shared) members.push([shared[0], convert(inner, own[1], shared[1])]);
    else if (own) {
      const escapes = isKeyed(own) || read.some(([candidate]) => candidate === name);
      if (reader?.additionalProperties !== false)
        members.push([escapes ? `#${keyOf(own)}` : name, convert(inner, own[1], undefined)]);
    } else if (carried) {
      const isOutranked =
        Object.hasOwn(value, carried[0]) && !written.some(([candidate]) => candidate === carried[0]);
      if (!isOutranked) members.push([carried[0], convert(inner, undefined, carried[1])]);
      else if (!name.startsWith("#")) members.push([name, inner]);
    } else if (named) members.push([name, convert(inner, undefined, named[1])]);
    else members.push([renamedTo.includes(name) ? `#${name}` : name, inner]);
  }
  for (const field of read.toSorted(([a], [b]) => (a < b ? -1 : 1))) {
    const isGuaranteed = written.some(
      (other) => partner(other) === field && writer.required.includes(other[0]),
    );
    const isMissing =
      reader.required.includes(field[0]) && !isGuaranteed && !members.some(([name]) => name === field[0]);
    if (isMissing && field[1].default !== undefined) members.push([field[0], field[1].default]);
  }
  return Object.fromEntries(members);
}
