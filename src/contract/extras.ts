/**
 * Facts about an operation that format 1 has no member for. They are stored as opaque entries, so
 * release 0.1.0 still accepts the contract and verifies its label.
 */
import type { Opaque, Operation, SchemaId } from "./model.js";

/** A message of an operation (`request`, or a status), and one of its media types. */
export type MediaAddress = [message: string, type: string];

/** How one field of a form, or the parts of a multipart body, are encoded. */
export interface Encoding {
  /** The field's key. Absent for what is said of parts by their position. */
  field?: string;
  /** The part's media types, unless they are the `implied` one. */
  types?: string[];
  implied?: string;
  /** All else that is said, which is compared and not interpreted. */
  rest?: unknown;
}

/** How one value is written in XML, where that is not the default. */
export interface XmlNode {
  name?: string;
  namespace?: string;
  prefix?: string;
  wrapped?: true;
  nodeType?: string;
  /** What the branches of a union say, each as JSON. */
  branches?: string[];
}

/** The keyword of an object's entries that each hold a field's name and its `XmlNode`s. */
export const XML = "xml";

/**
 * The keyword of an entry that corrects the tag of a union's branch, and holds its schema. The field itself
 * is stored as release 0.1.0 read it, so that the views which that release stored still fit.
 */
export const TAG = "discriminator";

/** The keyword of the entry that marks a link, in the copies that the `links` extra holds. */
export const LINK = "x-link";

export interface TagFacts {
  name: string;
  required: boolean;
  isDefault: boolean;
}

export interface Extras {
  /** The operation's path under each other server. */
  servers: string[];
  /** The parameters of each spelling of a media type, with one schema for each. */
  variants: [...MediaAddress, parameters: string[]];
  /** The schema describes a whole server-sent event, and not only its data. */
  events: MediaAddress;
  /** The root's `xml`, with a copy of the body's schema that holds its fields' `xml`. */
  xml: [...MediaAddress, root: XmlNode[]];
  encoding: [...MediaAddress, encoding: Encoding];
  /** What a parameter's style leaves unsaid. */
  spelling: [message: string, location: string, name: string, explode: boolean, rest: string[]];
  /** A body or query parameter, with its schema and a copy of that which holds its `x-link` marks. */
  links: string;
  /** An `Authorization` header that is declared as a parameter. */
  authorization: { required: boolean };
}

/** Release 0.1.0 takes this for the encoding of an input that neither side has, and reports nothing. */
const PREFIX = "encoding of @";

export function extra<K extends keyof Extras>(kind: K, data: Extras[K], schemas: SchemaId[] = []): Opaque {
  return { keyword: PREFIX + kind, text: JSON.stringify(data), schemas };
}

export function isExtra(entry: Opaque): boolean {
  return extraKind(entry) !== undefined;
}

/** Whether an entry can only lead to a finding, and never to another conversion. */
export function onlyWarns({ keyword }: Opaque): boolean {
  return ["xml", "encoding", "spelling"].some((kind) => keyword === PREFIX + kind);
}

export function extraKind({ keyword }: Pick<Opaque, "keyword">): string | undefined {
  return keyword.startsWith(PREFIX) ? keyword.slice(PREFIX.length) : undefined;
}

export function extrasOf<K extends keyof Extras>(
  { opaque = [] }: Pick<Operation, "opaque">,
  kind: K,
): { data: Extras[K]; schemas: SchemaId[] }[] {
  return opaque
    .filter(({ keyword }) => keyword === PREFIX + kind)
    .map(({ text, schemas }) => ({ data: JSON.parse(text) as Extras[K], schemas }));
}

/** The full path templates under which the operation is also served, by servers other than the first. */
export function otherPathsOf(operation: Pick<Operation, "opaque">): string[] {
  return extrasOf(operation, "servers").flatMap(({ data }) => data);
}
