// Follows the body of a write down beside the answer of its read. For each object it works out
// whether the producer replaces it or merges into it, and builds the merge that completes it.
import { type ArraySchema, keyOf, type ObjectSchema, type SchemaId } from "../../contract/model.js";
import type { Merge, MergeId, StepId } from "../../plan/plan.js";
import { compact, flag } from "../../util/collections.js";
import { matchByKey } from "../matching.js";
import type { SchemaPair, SharedField, Walk } from "../values/walk.js";

/**
 * What the producer does with an object. An object that is `built` is replaced, although the consumer
 * only meant to update the fields that move into it.
 */
export type Fate = "replaced" | "merged" | "either" | "built";

/** What all objects of one write have in common. */
export interface WriteTraits {
  /** Only a merge patch promises to merge nested objects. Frameworks replace those of other updates whole. */
  mergesNested: boolean;
  /** The body is JSON, in which an app can send back what it does not know. */
  carries: boolean;
  /** The document shows a stored record behind the write. */
  hasRecord: boolean;
  isPost: boolean;
}

export interface WrittenPart {
  pair: SchemaPair;
  fate: Fate;
  traits: WriteTraits;
  /** The same value in the read's answer. Absent if there is no read, or no way to find the value in it. */
  stored?: SchemaId;
  merge: Merge;
  /** The pair that takes this part's notes, and leads to those of the parts inside it. */
  notes: StepId;
}

/** The producer's name for the field that tells elements apart. The consumer must send it. */
function identityOf(pair: SchemaPair, stored: ArraySchema): string | undefined {
  const [written, read] = [pair.writer.get(pair.written), pair.reader.get(pair.read)];
  if (written.kind !== "array" || read.kind !== "array" || read.prefix !== undefined) return undefined;
  const { pairs } = matchByKey(
    pair.writer.soleObject(written.items)?.fields ?? [],
    pair.reader.soleObject(read.items)?.fields ?? [],
  );
  const name = read.identity ?? stored.identity;
  return pairs.find(([from, to]) =>
    name === undefined ? from.name === written.identity : to.name === name || keyOf(to) === name,
  )?.[1].name;
}

function fateWithin({ pair, fate, traits }: WrittenPart, { source }: SharedField): Fate {
  // An envelope is only packaging. Where it is more, its own comparison warns.
  if (fate === "replaced" || traits.mergesNested || pair.step?.op === "wrap") return fate;
  return source === undefined ? "built" : "replaced";
}

/** The fields of the read's answer, by the name of the same field in the write. */
export function storedFields({ pair, stored }: WrittenPart): Map<string, ObjectSchema["fields"][number]> {
  const fields = stored === undefined ? [] : (pair.reader.soleObject(stored)?.fields ?? []);
  const { pairs } = matchByKey(
    pair.reader.soleObject(pair.read)?.fields ?? [],
    fields.filter(({ writeOnly }) => !writeOnly),
  );
  return new Map(pairs.map(([own, other]) => [own.name, other]));
}

export class WriteWalk {
  /** By the id of their merge. */
  readonly parts: WrittenPart[] = [];
  readonly #walk: Walk;
  readonly #known = new Map<string, MergeId>();
  readonly #relevant: Set<StepId>;

  /** Only the pairs that lead to one for which `isRelevant` holds are followed. */
  constructor(walk: Walk, isRelevant: (pair: SchemaPair) => boolean) {
    this.#walk = walk;
    this.#relevant = walk.leadingTo(isRelevant);
  }

  isRelevant(id: StepId | undefined): id is StepId {
    return id !== undefined && this.#relevant.has(id);
  }

  add(id: StepId | undefined, fate: Fate, traits: WriteTraits, stored?: SchemaId): MergeId | undefined {
    if (!this.isRelevant(id)) return undefined;
    const pair = this.#walk.pair(id);
    const [only, other] = pair.inner;
    const isNullable =
      pair.step?.op === "choose" && other === undefined && pair.reader.sole(pair.read) !== undefined;
    if (isNullable) return this.add(only, fate, traits, stored);
    if (pair.step?.op === "unwrap") return this.add(pair.step.step, fate, traits, stored);
    const identity = `${id} ${fate} ${Object.values(traits)} ${stored}`;
    if (!this.#known.has(identity)) {
      const notes = this.#walk.addNotes(pair.mode);
      const part = { pair, fate, traits, stored, merge: { take: [], into: [] }, notes };
      this.#known.set(identity, this.parts.push(part) - 1);
    }
    return this.#known.get(identity);
  }

  /** Follows all that the added parts lead to. */
  run(): void {
    for (const part of this.parts) this.#follow(part);
  }

  #follow(part: WrittenPart): void {
    const { pair, fate, traits, merge } = part;
    const { step } = pair;
    const current = part.stored === undefined ? undefined : pair.reader.sole(part.stored)?.[1];
    const inner = (id: StepId | undefined, innerFate: Fate, stored?: SchemaId): MergeId | undefined => {
      const found = this.add(id, innerFate, traits, stored);
      if (found !== undefined)
        this.#walk.pair(part.notes).inner.push((this.parts[found] as WrittenPart).notes);
      return stored === undefined ? undefined : found;
    };
    if (step?.op === "array") {
      // Even a merge patch replaces a list whole.
      const identity = current?.kind === "array" ? identityOf(pair, current) : undefined;
      for (const id of pair.inner) {
        const elements = inner(
          id,
          "replaced",
          identity === undefined ? undefined : (current as ArraySchema).items,
        );
        if (elements !== undefined && identity !== undefined) merge.elements = { identity, merge: elements };
      }
    } else if (step?.op === "object" || step?.op === "wrap") {
      const stored = storedFields(part);
      for (const shared of pair.shared.filter(({ step }) => this.isRelevant(step))) {
        const { field, source } = shared;
        const read = stored.get(field.name);
        const into = inner(shared.step, fateWithin(part, shared), read?.schema);
        const holder = flag(source === undefined && fate !== "merged");
        if (into !== undefined && read !== undefined)
          merge.into.push(compact({ name: field.name, read: read.name, merge: into, holder }));
      }
      if (step.op === "wrap") return;
      const entryFate = traits.mergesNested ? fate : "replaced";
      for (const entry of step.patterns ?? []) inner(entry.step, entryFate);
      const entry =
        current?.kind === "object" && current.additional !== false ? current.additional : undefined;
      const entries = inner(step.others, entryFate, entry);
      const except = pair.reader.soleObject(pair.read)?.fields.map(({ name }) => name) ?? [];
      if (entries !== undefined) merge.entries = { merge: entries, except };
    } else for (const id of pair.inner) inner(id, fate);
  }
}
