/**
 * Turns two stored contracts into the form in which they are compared, with each extra fact on the
 * media type, parameter or field that it is about. The result is never stored or hashed.
 *
 * Release 0.1.0 did not record these facts. Against a contract that it may have written, the facts
 * that would only raise a warning are left out, since their absence there says nothing.
 */
import { compact, flag, unlessEmpty } from "../util/collections.js";
import { decodeEvent, EVENT_STREAM, looksLikeEvent } from "./events.js";
import { type Encoding, extrasOf, isExtra, onlyWarns, TAG, type TagFacts, type XmlNode } from "./extras.js";
import { isLateKeyword } from "./keywords.js";
import { joinMediaType } from "./media.js";
import {
  type Contract,
  type Field,
  type Media,
  type ObjectSchema,
  type Operation,
  type Parameter,
  type Schema,
  type SchemaId,
  STANDARD_METHODS,
} from "./model.js";
import { hasReadingNote } from "./reading-note.js";

export interface ExpandedMedia extends Media {
  /** Such as `version=2`. Of several with one type, the first is the one that a call gets by default. */
  parameters?: string;
  /** Where the schema has the shape of a server-sent event. `declared` is false if that may be chance. */
  decoded?: { event: SchemaId; data: SchemaId; declared: boolean };
  xml?: XmlNode[];
  encodings?: (Encoding & { schemas: SchemaId[] })[];
}

export interface ExpandedParameter extends Parameter {
  explode?: boolean;
  spelling?: string[];
}

export interface ExpandedField extends Field {
  /** It is a union's tag, and this branch takes the values that no other branch has. */
  takesOtherTags?: true;
}

/** Whether both contracts are known to hold all the facts that this release reads. */
export function areFullyRead(view: Contract, provided: Contract): boolean {
  return hasReadingNote(view) && hasReadingNote(provided);
}

function hasTagEntry({ opaque }: Schema): boolean {
  return opaque?.some(({ keyword }) => keyword === TAG) === true;
}

/** A branch's field names and listed values, by which it is recognised in the other contract. */
function outlineOf({ schemas }: Contract, { fields }: ObjectSchema): string {
  const valuesOf = (schema: Schema | undefined): string[] | undefined =>
    schema !== undefined && "values" in schema ? schema.values?.map(({ value }) => value).sort() : undefined;
  return JSON.stringify(fields.map(({ name, schema }) => [name, valuesOf(schemas[schema])]).sort());
}

function withTagsCorrected(object: ObjectSchema): ObjectSchema {
  const entries = (object.opaque ?? []).filter(({ keyword }) => keyword === TAG);
  const fields = object.fields.map((field): ExpandedField => {
    for (const { text, schemas } of entries) {
      const { name, required, isDefault } = JSON.parse(text) as TagFacts;
      if (name !== field.name) continue;
      const schema = schemas[0] ?? field.schema;
      return compact({ ...field, schema, required: flag(required), takesOtherTags: flag(isDefault) });
    }
    return field;
  });
  return { ...object, fields };
}

function expandSchemas(contract: Contract, other: Contract, fullyRead: boolean): Schema[] {
  // Where the other side may hold the same branch as release 0.1.0 misread it, both are left that way.
  const mayBeMisread =
    contract.schemas.some(hasTagEntry) && !hasReadingNote(other) && !other.schemas.some(hasTagEntry);
  const misread = new Set(
    (mayBeMisread ? other.schemas : []).flatMap((schema) =>
      schema.kind === "object" ? outlineOf(other, schema) : [],
    ),
  );
  return contract.schemas.map((schema) => {
    if (schema.opaque === undefined) return schema;
    const corrects =
      schema.kind === "object" && hasTagEntry(schema) && !misread.has(outlineOf(contract, schema));
    const kept = schema.opaque.filter(
      ({ keyword }) => keyword !== TAG && (fullyRead || !isLateKeyword(keyword)),
    );
    return compact({ ...(corrects ? withTagsCorrected(schema) : schema), opaque: unlessEmpty(kept) });
  });
}

function expandContent(
  table: { schemas: Schema[] },
  operation: Operation,
  message: string,
  content: Media[],
): ExpandedMedia[] {
  const about = <K extends "variants" | "events" | "xml" | "encoding">(kind: K, type: string) =>
    extrasOf(operation, kind).filter(({ data }) => data[0] === message && data[1] === type);
  const variants = content.flatMap((media): ExpandedMedia[] => {
    const [found] = about("variants", media.type);
    const spell = (text: string, index: number): ExpandedMedia => ({
      ...media,
      parameters: text || undefined,
      schema: found?.schemas[index] ?? media.schema,
    });
    return found?.data[2].map(spell) ?? [media];
  });
  return variants.map((media) => {
    const type = joinMediaType(media);
    const [xml] = about("xml", type);
    const isEvent = media.type === EVENT_STREAM && looksLikeEvent(table, media.schema);
    return compact({
      ...media,
      schema: xml?.schemas[0] ?? media.schema,
      xml: xml?.data[2],
      decoded: isEvent
        ? { ...decodeEvent(table, media.schema), declared: about("events", type).length > 0 }
        : undefined,
      encodings: unlessEmpty(about("encoding", type).map(({ data, schemas }) => ({ ...data[2], schemas }))),
    });
  });
}

function expandParameters(
  operation: Operation,
  message: string,
  parameters: Parameter[],
): ExpandedParameter[] {
  const spellings = extrasOf(operation, "spelling")
    .map(({ data }) => data)
    .filter(([of]) => of === message);
  return parameters.map((parameter) => {
    const found = spellings.find(([, place, name]) => place === parameter.in && name === parameter.name);
    return found === undefined ? parameter : { ...parameter, explode: found[3], spelling: found[4] };
  });
}

function expandOperation(table: { schemas: Schema[] }, stored: Operation, fullyRead: boolean): Operation {
  const { body, parameters, responses } = stored;
  const streams = [body, ...responses].some((message) =>
    message?.content.some(({ type }) => type === EVENT_STREAM),
  );
  if (!streams && !stored.opaque?.some(isExtra)) return stored;
  const operation = fullyRead
    ? stored
    : { ...stored, opaque: stored.opaque?.filter((entry) => !onlyWarns(entry)) };
  return compact({
    ...operation,
    parameters: expandParameters(operation, "request", parameters),
    body: body && { ...body, content: expandContent(table, operation, "request", body.content) },
    responses: responses.map((response) => ({
      ...response,
      headers: expandParameters(operation, response.status, response.headers),
      content: expandContent(table, operation, response.status, response.content),
    })),
  });
}

function expand(contract: Contract, other: Contract): Contract {
  const fullyRead = areFullyRead(contract, other);
  const table = { schemas: expandSchemas(contract, other, fullyRead) };
  const operations = contract.operations.map((operation) => expandOperation(table, operation, fullyRead));
  return { ...contract, ...table, operations };
}

/** Release 0.1.0 skipped `additionalOperations`, so a contract that it wrote may serve one and not say so. */
function mayBeUnlisted({ method, id, key }: Operation, provided: Contract): boolean {
  if (STANDARD_METHODS.includes(method) || hasReadingNote(provided)) return false;
  const mayBeIt = (other: Operation): boolean =>
    other.key?.toUpperCase().startsWith(`${method} `) === true ||
    [other.id, other.key].some((name) => name !== undefined && (name === id || name === key));
  return provided.operations.every((other) => STANDARD_METHODS.includes(other.method) && !mayBeIt(other));
}

export function expandContracts(view: Contract, provided: Contract): [view: Contract, provided: Contract] {
  const operations = view.operations.filter((operation) => !mayBeUnlisted(operation, provided));
  return [expand({ ...view, operations }, provided), expand(provided, view)];
}
