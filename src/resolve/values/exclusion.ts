// Proofs that a value of one branch cannot also fit another branch of the same union.
import type { ExpandedField } from "../../contract/expand.js";
import type {
  Bound,
  Branch,
  Field,
  JsonText,
  ObjectSchema,
  ScalarSchema,
  SchemaId,
} from "../../contract/model.js";
import { groupBy } from "../../util/collections.js";
import { type ContractSide, jsonKindOf } from "../side.js";
import { entrySchema, scalarAccepts } from "./accepts.js";
import { type BranchEntry, isScalar } from "./branches.js";
import { areDisjointFormats } from "./constraints.js";
import { isRequired } from "./draft.js";
import type { TravelMode } from "./walk.js";

/** The values that a field can have, if it lists them all. With `asKeys`, as they are carried. */
export function tagValues(side: ContractSide, field: Field, asKeys = false): JsonText[] | undefined {
  const values: JsonText[] = [];
  for (const [, branch] of side.branches(field.schema)) {
    const entries = branch.kind === "null" ? [{ value: "null" }] : (branch as ScalarSchema).values;
    if (entries === undefined) return undefined;
    for (const { value, key } of entries) values.push(asKeys ? (key ?? value) : value);
  }
  return values;
}

function isBelow(high: Bound | undefined, low: Bound | undefined): boolean {
  if (high === undefined || low === undefined) return false;
  return high.value < low.value || (high.value === low.value && (high.exclusive ?? low.exclusive) === true);
}

/** The letters with which a pattern makes every value start, such as `cus_` for `^cus_\w+`. */
function prefixOf({ patterns = [] }: ScalarSchema): string {
  return /^\^((?:[\w:/-](?![?*{]))*)[^|]*$/.exec(patterns[0] ?? "")?.[1] ?? "";
}

function scalarsExclude(own: ScalarSchema, other: ScalarSchema): boolean {
  if (own.values !== undefined) return own.values.every(({ value }) => !scalarAccepts(other, value));
  if (other.values !== undefined) return scalarsExclude(other, own);
  const endsBefore = (a: ScalarSchema, b: ScalarSchema): boolean =>
    isBelow(a.maximum, b.minimum) || (a.maxLength ?? Infinity) < (b.minLength ?? 0);
  const [a, b] = [prefixOf(own), prefixOf(other)];
  if (!a.startsWith(b) && !b.startsWith(a)) return true;
  return endsBefore(own, other) || endsBefore(other, own) || areDisjointFormats(own.format, other.format);
}

export type RivalSearch = (own: Branch, carried: string[]) => BranchEntry[];

/** The branches of one side's union. */
export class Exclusion {
  readonly #side: ContractSide;
  readonly #mode: TravelMode;
  readonly #mayMix: boolean;

  /** With `mayMix`, a value may hold the fields of several branches at once, as under `anyOf`. */
  constructor(side: ContractSide, mode: TravelMode, mayMix: boolean) {
    this.#side = side;
    this.#mode = mode;
    this.#mayMix = mayMix;
  }

  /** Whether a value of `own`, with the `carried` members besides, cannot also fit `other`. */
  excludes(own: Branch, other: Branch, carried: string[] = [], deep = true): boolean {
    if (own.kind === "any" || other.kind === "any") return false;
    if (jsonKindOf(own) !== jsonKindOf(other)) return true;
    if (isScalar(own)) return scalarsExclude(own, other as ScalarSchema);
    if (!deep) return false;
    if (own.kind === "object") return this.#objectsExclude(own, other as ObjectSchema, carried);
    if (other.kind !== "array") return false;
    const [least, most] = [
      Math.max(own.minItems ?? 0, other.minItems ?? 0),
      Math.min(own.maxItems ?? Infinity, other.maxItems ?? Infinity),
    ];
    return (
      least > most ||
      (least > 0 && !own.prefix && !other.prefix && this.#valuesExclude(own.items, other.items))
    );
  }

  requiredNames(branch: Branch): string[] {
    const fields = branch.kind === "object" ? branch.fields : [];
    return fields.filter((field) => isRequired(field, this.#mode)).map(({ name }) => name);
  }

  /** Returns a search for the branches that `own` may overlap with. It leaves out only those that it excludes. */
  rivalsAmong(entries: BranchEntry[]): RivalSearch {
    const listed = entries.flatMap((entry) =>
      [...this.#tagsOf(entry[1])].map(([name, values]) => ({ entry, name, values })),
    );
    const [tag = "", tagged = []] =
      [...groupBy(listed, ({ name }) => name)].sort(
        ([, a], [, b]) => distinctValues(b) - distinctValues(a),
      )[0] ?? [];
    const byValue = groupBy(
      tagged.flatMap(({ entry, values }) => values.map((value) => ({ entry, value }))),
      ({ value }) => value,
    );
    const hasTag = new Set(tagged.map(({ entry }) => entry));
    const untagged = entries.filter((entry) => !hasTag.has(entry));

    const requirers = groupBy(
      entries.flatMap(([, branch]) => this.requiredNames(branch)),
      (name) => name,
    );
    const rarity = (name: string): number => requirers.get(name)?.length ?? 0;
    const byRarestName = groupBy(
      entries,
      ([, branch]) => this.requiredNames(branch).sort((a, b) => rarity(a) - rarity(b))[0],
    );
    return (own, carried) => {
      const values = this.#tagsOf(own).get(tag);
      if (values !== undefined)
        return untagged.concat(values.flatMap((value) => byValue.get(value) ?? []).map(({ entry }) => entry));
      if (own.kind !== "object" || !this.#sendsOnlyFields(own)) return entries;
      const names = [undefined, ...own.fields.map(({ name }) => name), ...carried];
      return ([] as BranchEntry[]).concat(...names.map((name) => byRarestName.get(name) ?? []));
    };
  }

  /** The listed values of each required field. A scalar's own stand under the empty name. */
  #tagsOf(branch: Branch): Map<string, JsonText[]> {
    if (isScalar(branch)) return new Map(branch.values && [["", branch.values.map(({ value }) => value)]]);
    const fields =
      branch.kind === "object" ? branch.fields.filter((field) => isRequired(field, this.#mode)) : [];
    return new Map(
      fields.flatMap((field) => {
        const values = tagValues(this.#side, field);
        return values === undefined ? [] : [[field.name, values]];
      }),
    );
  }

  #sendsOnlyFields({ fields, additional, patternFields }: ObjectSchema): boolean {
    return (
      !this.#mayMix && fields.length > 0 && typeof additional !== "number" && patternFields === undefined
    );
  }

  #valuesExclude(own: SchemaId, other: SchemaId): boolean {
    const side = this.#side;
    return (
      own !== other &&
      side
        .branches(own)
        .every(([, a]) => side.branches(other).every(([, b]) => this.excludes(a, b, [], false)))
    );
  }

  #objectsExclude(own: ObjectSchema, other: ObjectSchema, carried: string[]): boolean {
    const lacks = (field: Field): boolean =>
      isRequired(field, this.#mode) &&
      !carried.includes(field.name) &&
      !own.fields.some(({ name }) => name === field.name);
    if (this.#sendsOnlyFields(own) && other.fields.some(lacks)) return true;
    return own.fields.some((field: ExpandedField) => {
      const rival: ExpandedField | undefined = other.fields.find(({ name }) => name === field.name);
      if (rival !== undefined && field.takesOtherTags !== rival.takesOtherTags) return true;
      if (!isRequired(field, this.#mode) && !(rival !== undefined && isRequired(rival, this.#mode)))
        return false;
      const schema = rival?.schema ?? entrySchema(this.#side, other, field.name);
      return schema === false || this.#valuesExclude(field.schema, schema);
    });
  }
}

function distinctValues(tags: { values: JsonText[] }[]): number {
  return new Set(tags.flatMap(({ values }) => values)).size;
}
