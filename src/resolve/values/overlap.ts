// A oneOf refuses a value that fits two branches. Many documents have such branches and work all the
// same, so only an overlap that the change brings about is reported.
import { type Branch, keyOf } from "../../contract/model.js";
import { groupBy } from "../../util/collections.js";
import { jsonKindOf } from "../side.js";
import type { BranchRoute } from "./branch-routes.js";
import { type BranchEntry, isScalar, matchBranches } from "./branches.js";
import { Exclusion, type RivalSearch, tagValues } from "./exclusion.js";
import type { SchemaPair } from "./walk.js";
import { wideningOf } from "./widening.js";

/** One of the writer's branches, and the reader's that it becomes. */
interface Passage {
  from: BranchEntry;
  own: BranchEntry;
  /** The names of the writer's fields that the reader's branch does not declare. */
  carried: string[];
}

function passagesOf(pair: SchemaPair, routes: BranchRoute[], readers: BranchEntry[]): Passage[] {
  const scalars = (entries: BranchEntry[]): BranchEntry[] => entries.filter(([, branch]) => isScalar(branch));
  const closest = matchBranches(pair, scalars(routes.map(({ from }) => from)), scalars(readers));
  return routes.flatMap(({ from, to }) => {
    const own = to.find((entry) => entry === closest.get(from)) ?? to[0];
    if (own === undefined) return [];
    const [written, read] = [from[1], own[1]];
    const known = new Set(read.kind === "object" ? read.fields.map(keyOf) : []);
    const fields =
      written.kind === "object" ? written.fields.filter((field) => !known.has(keyOf(field))) : [];
    return { from, own, carried: fields.map(({ name }) => name) };
  });
}

class OverlapSearch {
  readonly #pair: SchemaPair;
  readonly #readers: BranchEntry[];
  readonly #passages: Passage[];
  readonly #sources: Map<BranchEntry, Branch>;
  readonly #ofReader: Exclusion;
  /** The JSON kinds of which the writer has several branches that it does not keep apart. */
  readonly #mixed: Set<string | undefined>;
  #required: Set<string> | undefined;

  constructor(pair: SchemaPair, routes: BranchRoute[], readers: BranchEntry[]) {
    const written = pair.writer.get(pair.written);
    const byKind = groupBy(written.kind === "union" && !written.exclusive ? routes : [], ({ from }) =>
      jsonKindOf(from[1]),
    );
    this.#pair = pair;
    this.#readers = readers;
    this.#passages = passagesOf(pair, routes, readers);
    this.#sources = new Map(this.#passages.toReversed().map(({ from, own }) => [own, from[1]]));
    this.#mixed = new Set([...byKind].filter(([, all]) => all.length > 1).map(([kind]) => kind));
    this.#ofReader = new Exclusion(pair.reader, pair.mode, this.#mixed.has("object"));
  }

  findsOne(): boolean {
    const rivalsOf = this.#ofReader.rivalsAmong(this.#readers);
    const isNew = this.#pair.mode.request ? this.#inRequest(rivalsOf) : this.#inResponse(rivalsOf);
    return this.#passages.some((passage) =>
      this.#mixed.has(jsonKindOf(passage.from[1]))
        ? rivalsOf(passage.own[1], passage.carried).some((other) => this.#overlaps(passage, other))
        : isNew(passage),
    );
  }

  #overlaps({ from, own, carried }: Passage, other: BranchEntry): boolean {
    if (other === own || this.#ofReader.excludes(own[1], other[1], carried)) return false;
    // A scalar that is not rewritten is still within what the writer promises.
    const isAsWritten = isScalar(from[1]) && from[1].kind === own[1].kind && from[1].values === undefined;
    return !(isAsWritten && this.#ofReader.excludes(from[1], other[1]));
  }

  /** The writer's oneOf is the old one, and its values fitted only one of its branches. */
  #inRequest(rivalsOf: RivalSearch): (passage: Passage) => boolean {
    const pair = this.#pair;
    const ofWriter = new Exclusion(pair.writer, pair.mode, false);
    const widenings = new Map(
      this.#readers.map((other) => {
        const before = this.#sources.get(other);
        return [other, before === undefined ? () => true : wideningOf(pair, before, other[1])];
      }),
    );
    const shifted = new Set(
      this.#passages.filter((passage) => this.#shifts(passage, ofWriter)).map(({ own }) => own),
    );
    const changedRivalsOf = this.#ofReader.rivalsAmong(
      this.#readers.filter((other) => shifted.has(other) || widenings.get(other)),
    );
    return (passage) => {
      const { from, own, carried } = passage;
      return (shifted.has(own) ? rivalsOf : changedRivalsOf)(own[1], carried).some((other) => {
        const wasApart =
          (shifted.has(own) || shifted.has(other)) &&
          ofWriter.excludes(from[1], this.#sources.get(other) ?? from[1]);
        return (wasApart || widenings.get(other)?.(from[1]) === true) && this.#overlaps(passage, other);
      });
    };
  }

  /** Whether a branch has changed in what can keep it apart from others: required names, or listed values. */
  #shifts({ from: [, before], own: [, after] }: Passage, ofWriter: Exclusion): boolean {
    const { writer, reader } = this.#pair;
    if (isScalar(before) && isScalar(after))
      return (
        JSON.stringify(before.values?.map(({ value }) => value)) !==
        JSON.stringify(after.values?.map(({ value }) => value))
      );
    if (before.kind !== "object" || after.kind !== "object") return before.kind !== after.kind;
    if (`${ofWriter.requiredNames(before).sort()}` !== `${this.#ofReader.requiredNames(after).sort()}`)
      return true;
    const known = new Map(before.fields.map((field) => [field.name, field]));
    return after.fields.some((field) => {
      const old = known.get(field.name);
      if (old === undefined) return field.key !== undefined && this.#isRequiredAnywhere(field.name);
      return `${tagValues(writer, old)}` !== `${tagValues(reader, field)}`;
    });
  }

  #isRequiredAnywhere(name: string): boolean {
    this.#required ??= new Set(this.#readers.flatMap(([, branch]) => this.#ofReader.requiredNames(branch)));
    return this.#required.has(name);
  }

  /** The reader's oneOf is the old one. What is new is a value that now has the fields which another branch requires. */
  #inResponse(rivalsOf: RivalSearch): (passage: Passage) => boolean {
    const ofReader = this.#ofReader;
    const ofWriter = new Exclusion(this.#pair.writer, this.#pair.mode, false);
    return (passage) => {
      const { from, own, carried } = passage;
      const [sure, known] = [ofWriter.requiredNames(from[1]), ofReader.requiredNames(own[1])];
      const gained = sure.filter((name) => !known.includes(name));
      if (![...carried, ...gained].some((name) => this.#isRequiredAnywhere(name))) return false;
      return rivalsOf(own[1], carried).some((other) => {
        // While the writer has that branch too, its own oneOf keeps such values out.
        const isNowSure =
          !this.#sources.has(other) && ofReader.requiredNames(other[1]).some((name) => gained.includes(name));
        return (isNowSure || ofReader.excludes(own[1], other[1])) && this.#overlaps(passage, other);
      });
    };
  }
}

export function noteOverlap(pair: SchemaPair, routes: BranchRoute[], readers: BranchEntry[]): void {
  const read = pair.reader.get(pair.read);
  if (read.kind === "union" && read.exclusive && new OverlapSearch(pair, routes, readers).findsOne())
    pair.note(
      "union-overlap",
      "overlap",
      "has changed so that a value may fit more than one branch of its oneOf",
    );
}
