/** Validation of the opaque entries whose text this release interprets. */
import { type Encoding, type Extras, extraKind, TAG, type TagFacts, XML } from "./extras.js";
import type { Opaque } from "./model.js";
import {
  assert,
  isRecord,
  listShape,
  matching,
  objectShape,
  oneOf,
  optional,
  type ShapeCheck,
  string,
  within,
} from "./shape.js";

const boolean = oneOf(true, false);
const strings = listShape(string);
const records = listShape((value) => assert(isRecord(value), "is not an object"));

function tuple(...checks: ShapeCheck[]): ShapeCheck {
  return (value) => {
    assert(Array.isArray(value), "is not a list");
    for (const [index, check] of checks.entries()) within(index, check, value[index], undefined);
  };
}

const encoding = objectShape<Encoding, unknown>({
  field: optional(string),
  types: optional(strings),
  implied: optional(string),
  rest: () => {},
});

const EXTRAS: Record<keyof Extras, ShapeCheck> = {
  servers: listShape(matching(/^\//, "a path")),
  variants: tuple(string, string, strings),
  events: tuple(string, string),
  xml: tuple(string, string, records),
  encoding: tuple(string, string, encoding),
  spelling: tuple(string, string, string, boolean, strings),
  links: string,
  authorization: objectShape<Extras["authorization"], unknown>({ required: boolean }),
};

const OF_EXTRAS = new Map<string | undefined, ShapeCheck>(Object.entries(EXTRAS));
const OF_SCHEMAS = new Map([
  [TAG, objectShape<TagFacts, unknown>({ name: string, required: boolean, isDefault: boolean })],
  [XML, tuple(string, records)],
]);

/** Entries of other keywords pass, so that a later release can add more. */
export function checkEntryText(entry: Opaque): void {
  const check = OF_SCHEMAS.get(entry.keyword) ?? OF_EXTRAS.get(extraKind(entry));
  if (check !== undefined) within("text", check, JSON.parse(entry.text), undefined);
}
