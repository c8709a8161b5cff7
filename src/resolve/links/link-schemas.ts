// Where one contract says that its values are links.
import { LINK } from "../../contract/extras.js";
import {
  branchIds,
  type Field,
  keyOf,
  type ObjectSchema,
  type Schema,
  type SchemaId,
  schemaOf,
} from "../../contract/model.js";
import { compilePattern } from "../../contract/pattern.js";
import type { MemberTest } from "../../plan/plan.js";
import { groupBy, sortedSet } from "../../util/collections.js";
import { leadingTo } from "../../util/graph.js";

/** All that a value may be, none of it a union. It is empty if the value can hold no link. */
export type Branches = readonly SchemaId[];

const LINK_FORMATS = ["uri", "uri-reference", "url"];

function isMarked({ opaque }: Schema): boolean {
  return opaque?.some(({ keyword }) => keyword === LINK) === true;
}

function isLink(schema: Schema): boolean {
  if (schema.kind !== "string") return schema.kind === "any" && isMarked(schema);
  return schema.values === undefined && (LINK_FORMATS.includes(schema.format ?? "") || isMarked(schema));
}

function isText(schema: Schema): boolean {
  return (
    schema.kind === "any" || (schema.kind === "string" && (schema.values ?? schema.format) === undefined)
  );
}

export function declaresLinks(schemas: readonly Schema[]): boolean {
  return schemas.some((schema) => isLink(schema) || isMarked(schema));
}

function valuesIn(schema: Schema): SchemaId[] {
  if (schema.kind === "union") return schema.branches;
  if (schema.kind === "array") return [...(schema.prefix ?? []), schema.items];
  if (schema.kind !== "object") return [];
  const members = [...schema.fields, ...(schema.patternFields ?? [])].map((member) => member.schema);
  return typeof schema.additional === "number" ? [...members, schema.additional] : members;
}

export class LinkSchemas {
  readonly schemas: Schema[];
  /** Stands for a field that is not declared a link, but has the key of one. */
  readonly #namesake: SchemaId;
  readonly #leading: Set<SchemaId>;
  readonly #fieldsByName = new Map<ObjectSchema, Map<string, Field>>();

  /** Text in a field with one of the `linkKeys` may be a link too. */
  constructor(declared: readonly Schema[], linkKeys: ReadonlySet<string> = new Set()) {
    this.schemas = [...declared];
    const add = (schema: Schema): SchemaId => this.schemas.push(schema) - 1;
    const link = add({ kind: "string", format: "uri" });
    this.#namesake = add({ kind: "string", format: "uri" });
    const namesakes = add({
      kind: "union",
      branches: [this.#namesake, add({ kind: "array", items: this.#namesake })],
    });
    const withNamesake = (field: Field): Field =>
      linkKeys.has(keyOf(field)) && this.#holds(field, isText) && !this.#holds(field, isLink)
        ? { ...field, schema: namesakes }
        : field;
    // `x-link` on a list or a map speaks of what it holds.
    for (const [id, schema] of declared.entries()) {
      const holdsLinks = (inner: SchemaId | false | undefined): boolean =>
        isMarked(schema) && typeof inner === "number" && this.#holds({ schema: inner }, isText, false);
      if (schema.kind === "array" && holdsLinks(schema.items)) this.schemas[id] = { ...schema, items: link };
      if (schema.kind === "object" && holdsLinks(schema.additional))
        this.schemas[id] = { ...schema, additional: link };
    }
    for (const [id, schema] of this.schemas.entries()) {
      if (schema.kind === "object") this.schemas[id] = { ...schema, fields: schema.fields.map(withNamesake) };
    }
    const get = (id: SchemaId): Schema => schemaOf(this, id);
    this.#leading = leadingTo(
      this.schemas.keys(),
      (id) => valuesIn(get(id)),
      (id) => isLink(get(id)),
    );
  }

  /** The keys of the fields that hold a link or a list of links. */
  linkKeys(): string[] {
    const fields = this.#objects([...this.#leading]).flatMap((object) => object.fields);
    return fields.filter((field) => this.#holds(field, isLink)).map(keyOf);
  }

  #holds({ schema }: Pick<Field, "schema">, test: (schema: Schema) => boolean, inLists = true): boolean {
    return branchIds(this, schema).some((id) => {
      const branch = schemaOf(this, id);
      return branch.kind === "array" && inLists
        ? this.#holds({ schema: branch.items }, test, false)
        : test(branch);
    });
  }

  branches(ids: readonly (SchemaId | false | undefined)[]): Branches {
    const known = ids.filter((id) => typeof id === "number");
    if (!known.some((id) => this.#leading.has(id))) return [];
    return sortedSet(known.flatMap((id) => branchIds(this, id)));
  }

  /** Whether the value itself may be a link: by its declaration, or only by its field's key. */
  linkIn(value: Branches): "declared" | "namesake" | undefined {
    if (value.some((id) => id !== this.#namesake && isLink(schemaOf(this, id)))) return "declared";
    return value.includes(this.#namesake) ? "namesake" : undefined;
  }

  ofKind(value: Branches, kind: "object" | "array"): Branches {
    return this.branches(value.filter((id) => schemaOf(this, id).kind === kind));
  }

  #objects(value: Branches): ObjectSchema[] {
    return value.map((id) => schemaOf(this, id)).filter((schema) => schema.kind === "object");
  }

  fields(value: Branches): Field[] {
    return ([] as Field[]).concat(...this.#objects(value).map(({ fields }) => fields));
  }

  #field(object: Schema, name: string): Field | undefined {
    if (object.kind !== "object") return undefined;
    const fields =
      this.#fieldsByName.get(object) ?? new Map(object.fields.map((field) => [field.name, field]));
    this.#fieldsByName.set(object, fields);
    return fields.get(name);
  }

  member(value: Branches, name: string): Branches {
    const memberOf = (object: ObjectSchema): SchemaId | false | undefined =>
      (
        this.#field(object, name) ??
        object.patternFields?.find(({ pattern }) => compilePattern(pattern)?.test(name))
      )?.schema ?? object.additional;
    return this.branches(this.#objects(value).map(memberOf));
  }

  patterns(value: Branches): string[] {
    return this.#objects(value).flatMap(({ patternFields = [] }) =>
      patternFields.map(({ pattern }) => pattern),
    );
  }

  /** The undeclared members that match a pattern, or without one all the others. */
  others(value: Branches, pattern?: string): Branches {
    return this.branches(
      this.#objects(value).map(
        ({ patternFields, additional }) =>
          patternFields?.find((entry) => entry.pattern === pattern)?.schema ?? additional,
      ),
    );
  }

  prefixLength(value: Branches): number {
    const lengthOf = (schema: Schema): number => (schema.kind === "array" && schema.prefix?.length) || 0;
    return value.reduce((most, id) => Math.max(most, lengthOf(schemaOf(this, id))), 0);
  }

  /** The item at a position, or without one those after a tuple's leading items. */
  item(value: Branches, index = -1): Branches {
    const itemOf = (schema: Schema): SchemaId | false =>
      schema.kind === "array" && (schema.prefix?.[index] ?? schema.items);
    return this.branches(value.map((id) => itemOf(schemaOf(this, id))));
  }

  #listed(field: Field | undefined): string[] | undefined {
    const schema = field && schemaOf(this, field.schema);
    return schema !== undefined && "values" in schema ? schema.values?.map(({ value }) => value) : undefined;
  }

  /** The objects that can pass the tests. If none can, the tests are in other terms, and all are kept. */
  passing(value: Branches, tests: readonly MemberTest[]): Branches {
    const kept = value.filter((id) =>
      tests.every(({ name, values }) => {
        const field = this.#field(schemaOf(this, id), name);
        const listed = values && this.#listed(field);
        return field !== undefined && (listed?.some((one) => values?.includes(one)) ?? true);
      }),
    );
    return kept.length === 0 ? value : this.branches(kept);
  }

  /** If a member is a link in one of these objects and text in another: how to tell each, and those that nothing tells. */
  split(objects: Branches): { told: [SchemaId, MemberTest[]][]; rest: Branches } {
    if (objects.length < 2) return { told: [], rest: objects };
    const all = this.fields(objects);
    const linksOf = ({ schema }: Field): string => {
      const value = this.branches([schema]);
      return this.linkIn(value) ?? value.join();
    };
    const first = new Map(all.map((field) => [field.name, linksOf(field)]));
    if (all.every((field) => first.get(field.name) === linksOf(field))) return { told: [], rest: objects };
    const byName = groupBy(all, ({ name }) => name);
    const testsFor = (id: SchemaId): MemberTest[] =>
      this.fields([id]).flatMap((field): MemberTest[] => {
        const { name, required } = field;
        const [values, alike = []] = [this.#listed(field), byName.get(name)];
        const isTag = values !== undefined && alike.some((other) => `${this.#listed(other)}` !== `${values}`);
        if (isTag) return required || alike.length === objects.length ? [{ name, values }] : [];
        return required && alike.length < objects.length ? [{ name }] : [];
      });
    const tested = objects.map((id): [SchemaId, MemberTest[]] => [id, testsFor(id)]);
    return {
      told: tested.filter(([, tests]) => tests.length > 0).sort(([, a], [, b]) => b.length - a.length),
      rest: this.branches(tested.filter(([, tests]) => tests.length === 0).map(([id]) => id)),
    };
  }
}
