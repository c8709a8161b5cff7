import type { Field, JsonText, SchemaId } from "../../contract/model.js";
import type { Step, StepId } from "../../plan/plan.js";
import type { Location, RawFinding, RuleId } from "../raw-finding.js";
import type { ContractSide } from "../side.js";

/** The circumstances in which a value travels. */
export interface TravelMode {
  /** Requests flow from the consumer to the producer, and responses the other way. */
  request: boolean;
  /** Nothing is filled into a patch, and a merge patch may leave out even what is required. */
  patch?: "plain" | "merge";
  /** The value travels as text, in which a number and its string look the same. */
  text?: boolean;
  readerIgnores?: boolean;
  writerIgnores?: boolean;
}

/** Where a reader's field gets its value from, if not from the writer's object in the same place. */
export interface MovedField {
  /** The way to the field from the reader's object. */
  path: Field[];
  source: Field;
  /** The way to the value in the body. Absent if it comes from a parameter. */
  from?: { up: number; path: string[] };
  guaranteed: boolean;
}

/** What an enclosing object or operation has decided about fields that move. */
export interface Moves {
  /** The ways from the writer's object to the fields that leave it. */
  departures: Field[][];
  arrivals: MovedField[];
  /** What does not leave the writer's object is dropped with it. */
  dropsRest?: boolean;
}

export interface Extras {
  /** The reader's default, to stand in for null. */
  nullAs?: JsonText;
  moves?: Moves;
  /** The keys that other branches of the writer's union send to the same reader. */
  elsewhere?: string[];
}

/** Stands for the side that does not know a value, which is then carried or restored. */
export const UNKNOWN = -1;

/** Two steps that a union cannot choose between, which is a problem only if they differ. */
export interface Clash {
  steps: [StepId | undefined, StepId | undefined];
  /** Absent for a carried value, which is then copied whole. */
  note?: RawFinding;
}

/** The comparison of one writer's schema with one reader's. Its index is the id of its step. */
export class SchemaPair {
  step?: Step;
  readonly notes: RawFinding[] = [];
  /** The pairs whose notes count wherever this one's do. */
  readonly inner: StepId[] = [];
  readonly clashes: Clash[] = [];
  /** The reader's fields that get their value from the writer. A holder is built around fields that move. */
  readonly shared: { field: Field; step?: StepId; holder?: true }[] = [];
  /** Fields that only the reader knows and that the writer could set. */
  readonly unknown: Field[] = [];
  /** The keys of fields that the reader never gets to see. */
  readonly dropped: string[] = [];

  constructor(
    readonly walk: Walk,
    readonly written: SchemaId,
    readonly read: SchemaId,
    readonly mode: TravelMode,
    readonly extras: Extras,
  ) {}

  get writer(): ContractSide {
    return this.mode.request ? this.walk.consumer : this.walk.producer;
  }

  get reader(): ContractSide {
    return this.mode.request ? this.walk.producer : this.walk.consumer;
  }

  /** Puts what is said of the writer and the reader in the order old, new. */
  byAge<T>(ofWriter: T, ofReader: T): [old: T, next: T] {
    return this.mode.request ? [ofWriter, ofReader] : [ofReader, ofWriter];
  }

  /** Compares inner schemas, and makes their notes count. */
  compare(
    written: SchemaId,
    read: SchemaId,
    mode: TravelMode = this.mode,
    extras: Extras = {},
  ): StepId | undefined {
    const id = this.walk.compare(written, read, mode, extras);
    if (id !== undefined) this.inner.push(id);
    return id;
  }

  /** Notes a change to the schema itself. `says` completes a sentence that starts with its name. */
  note(rule: RuleId, aspect: string, says: string): void {
    this.notes.push(this.describe(rule, aspect, says));
  }

  describe(rule: RuleId, aspect: string, says: string): RawFinding {
    const [oldId, newId] = this.byAge(this.written, this.read);
    const [old, next] = [this.walk.consumer.schemas[oldId], this.walk.producer.schemas[newId]];
    // An inline schema's name says where it stands, which tells more than a shared type's.
    const field =
      [old?.name, next?.name].find((name) => name?.includes(".")) ?? old?.name ?? next?.name ?? "A value";
    const at: Location | undefined =
      this.walk.producer.locate(next?.at) ?? this.walk.consumer.locate(old?.at);
    return { rule, message: `${field} ${says}.`, topic: `${field} ${aspect}`, field, at };
  }
}

/** One walk over the schemas of two contracts, which yields both notes and steps. */
export class Walk {
  readonly pairs: SchemaPair[] = [];
  readonly #known = new Map<string, StepId>();
  #visited = 0;
  readonly #visit: (pair: SchemaPair) => void;

  constructor(
    readonly consumer: ContractSide,
    readonly producer: ContractSide,
    visit: (pair: SchemaPair) => void,
  ) {
    this.#visit = visit;
  }

  /** The id of a comparison, or `undefined` for equal schemas. It is noted before it is made, so recursion ends. */
  compare(written: SchemaId, read: SchemaId, mode: TravelMode, extras: Extras = {}): StepId | undefined {
    const pair = new SchemaPair(this, written, read, mode, extras);
    if (extras.moves !== undefined) return this.pairs.push(pair) - 1;
    if (pair.writer.equivalenceClass(written) === pair.reader.equivalenceClass(read)) return undefined;
    const flags = [mode.request, mode.text, mode.readerIgnores, mode.writerIgnores]
      .map((on) => (on ? 1 : 0))
      .join("");
    const identity = `${written} ${read} ${flags} ${mode.patch} ${extras.nullAs} ${JSON.stringify(extras.elsewhere)}`;
    if (!this.#known.has(identity)) this.#known.set(identity, this.pairs.push(pair) - 1);
    return this.#known.get(identity);
  }

  /** Adds a step that no comparison stands behind. */
  addStep(step: Step, mode: TravelMode): StepId {
    const pair = new SchemaPair(this, UNKNOWN, UNKNOWN, mode, {});
    pair.step = step;
    return this.pairs.push(pair) - 1;
  }

  pair(id: StepId): SchemaPair {
    return this.pairs[id] as SchemaPair;
  }

  /** Makes the comparisons that are waiting, and those that they lead to. */
  run(): void {
    for (; this.#visited < this.pairs.length; this.#visited++) {
      const pair = this.pair(this.#visited);
      if (pair.step === undefined) this.#visit(pair);
    }
  }

  /** The pairs whose notes count for these. */
  reach(roots: Iterable<StepId | undefined>): SchemaPair[] {
    const reached = new Set(roots);
    reached.delete(undefined);
    const pairs: SchemaPair[] = [];
    for (const id of reached) {
      const pair = this.pair(id as StepId);
      pairs.push(pair);
      for (const inner of pair.inner) reached.add(inner);
    }
    return pairs;
  }
}
