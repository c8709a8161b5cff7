// Finds the few branches of a large union that a branch of the other side may be like.
import { type Branch, keyOf, type SchemaId } from "../../contract/model.js";
import { groupBy } from "../../util/collections.js";
import type { ContractSide } from "../side.js";
import type { BranchEntry } from "./branches.js";

/** Up to this many branches are all compared. A trait that more of them share points at none. */
const FEW = 32;

/** How many of the plainest branches of each kind are always tried, since they take the most values. */
const PLAINEST = 3;

/** How far the traits of inner values count, as in `{ data: Cat }` or a list of cats. */
export const INNER_DEPTH = 2;

/** Facts that tend to survive a change to a branch, each as text. */
export function traitsOf(side: ContractSide, branch: Branch, depth = 0): string[] {
  const inner = (id: SchemaId, prefix: string): string[] => {
    const sole = depth < INNER_DEPTH ? side.sole(id)?.[1] : undefined;
    const traits = [`class ${side.equivalenceClass(id)}`, ...(sole ? traitsOf(side, sole, depth + 1) : [])];
    return traits.map((trait) => `${prefix} ${trait}`);
  };
  const keyed = branch.key === undefined ? [] : [`key ${branch.key}`];
  if (branch.kind === "any") return keyed;
  if (branch.kind === "array") return [...keyed, ...inner(branch.items, "items")];
  if (branch.kind === "object") {
    const ofFields = branch.fields.flatMap((field) => {
      const key = keyOf(field);
      return [
        `field ${key}`,
        `field ${field.name}`,
        ...(field.required ? [`required ${key}`] : []),
        ...inner(field.schema, key),
      ];
    });
    return [...keyed, ...ofFields];
  }
  const { values = [], format, patterns, minimum, maximum, minLength, maxLength, multipleOf } = branch;
  const limits = {
    format,
    patterns,
    minimum: minimum?.value,
    maximum: maximum?.value,
    minLength,
    maxLength,
    multipleOf,
  };
  return [
    ...keyed,
    ...values.flatMap(({ value, key, fallback }) =>
      [value, key ?? [], fallback ?? []].flat().map((text) => `value ${text}`),
    ),
    ...Object.entries(limits).flatMap(([name, limit]) => (limit === undefined ? [] : `${name} ${limit}`)),
  ];
}

interface Traits {
  byTrait: Map<string, { entry: BranchEntry }[]>;
  plainest: BranchEntry[];
}

function indexTraits(side: ContractSide, all: BranchEntry[]): Traits {
  const described = all
    .map((entry) => ({
      entry,
      traits: [...new Set(traitsOf(side, entry[1]))],
      rank: side.equivalenceClass(entry[0]),
    }))
    .sort((a, b) => a.traits.length - b.traits.length || a.rank - b.rank);
  const ofKinds = [...groupBy(described, ({ entry }) => entry[1].kind).values()];
  return {
    byTrait: groupBy(
      described.flatMap(({ entry, traits }) => traits.map((trait) => ({ entry, trait }))),
      ({ trait }) => trait,
    ),
    plainest: ofKinds.flatMap((ofKind) => ofKind.slice(0, PLAINEST).map(({ entry }) => entry)),
  };
}

export class BranchIndex {
  readonly #side: ContractSide;
  readonly #all: BranchEntry[];
  readonly #byClass: Map<number, BranchEntry[]>;
  #traits: Traits | undefined;

  constructor(side: ContractSide, all: BranchEntry[]) {
    this.#side = side;
    this.#all = all;
    this.#byClass = groupBy(all, ([id]) => side.equivalenceClass(id));
    // A schema that the comparison made up equals no other.
    this.#byClass.delete(Number.NaN);
  }

  /** The branches that are the same on the wire as one of the other side's. */
  equalTo(side: ContractSide, [id]: BranchEntry): BranchEntry[] {
    return this.#byClass.get(side.equivalenceClass(id)) ?? [];
  }

  /** The branches that share a rare trait with it. The plainest follow if there are none, or `orPlain` is set. */
  near(side: ContractSide, [, branch]: BranchEntry, orPlain: boolean): BranchEntry[] {
    if (this.#all.length <= FEW) return this.#all;
    this.#traits ??= indexTraits(this.#side, this.#all);
    const { byTrait, plainest } = this.#traits;
    const rarestFirst = traitsOf(side, branch)
      .map((trait) => byTrait.get(trait) ?? [])
      .filter((sharers) => sharers.length <= FEW)
      .sort((a, b) => a.length - b.length);
    const found = new Set<BranchEntry>();
    // A trait that only one branch has always counts: each value of an enum may go to another branch.
    for (const sharers of rarestFirst)
      if (sharers.length === 1 || found.size < FEW) for (const { entry } of sharers) found.add(entry);
    return [...(orPlain || found.size === 0 ? new Set([...found, ...plainest]) : found)];
  }
}
