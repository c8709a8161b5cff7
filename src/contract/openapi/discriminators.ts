import { type Node, nodeOf, textOf } from "../source/values.js";
import type { Document } from "./document.js";

/** What a discriminator demands of one branch. */
export interface Tag {
  field: string;
  values: string[];
  /** The values come from `mapping`, and not from the schema's name. */
  mapped: boolean;
  /** From `defaultMapping`: the branch also takes an absent or unknown tag. */
  isDefault: boolean;
}

interface Mapping {
  values: Map<unknown, string[]>;
  fallback?: unknown;
}

/** The schema that a `mapping` or `defaultMapping` names. */
export function mappedSchema({ sources, schemas }: Document, base: Node, reference: unknown): unknown {
  const text = textOf(reference) ?? "";
  return schemas.get(text) ?? sources.resolve(base, text);
}

export class Discriminators {
  readonly #document: Document;
  readonly #mappings = new Map<Node, Mapping>();

  constructor(document: Document) {
    this.#document = document;
  }

  /** The tag of a named branch, if the base has a discriminator. */
  tagOf(base: Node, branch: Node, name: string): Tag | undefined {
    const field = textOf(base.discriminator) ?? textOf(nodeOf(base.discriminator).propertyName);
    if (field === undefined) return undefined;
    const { values, fallback } = this.#mappingOf(base);
    const schema = this.#definitionOf(branch);
    const mapped = values.get(schema);
    return {
      field,
      values: mapped ?? [textOf(branch["x-discriminator-value"]) ?? name],
      mapped: mapped !== undefined,
      isDefault: schema === fallback,
    };
  }

  #definitionOf(schema: unknown): Node {
    const { sources } = this.#document;
    return sources.quietly(() => sources.follow(schema));
  }

  #mappingOf(base: Node): Mapping {
    const known = this.#mappings.get(base);
    if (known !== undefined) return known;
    const { mapping, defaultMapping } = nodeOf(base.discriminator);
    const named = (reference: unknown): unknown =>
      this.#definitionOf(this.#document.sources.quietly(() => mappedSchema(this.#document, base, reference)));
    const values = new Map<unknown, string[]>();
    for (const [value, reference] of Object.entries(nodeOf(mapping))) {
      const schema = named(reference);
      values.set(schema, [...(values.get(schema) ?? []), value]);
    }
    const made = { values, fallback: defaultMapping === undefined ? undefined : named(defaultMapping) };
    this.#mappings.set(base, made);
    return made;
  }
}
