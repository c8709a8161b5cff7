import { keyOf, type ObjectSchema, type ScalarSchema } from "../../contract/model.js";
import type { StepId } from "../../plan/plan.js";
import { groupBy, sortedSet } from "../../util/collections.js";
import { listed, type RuleId } from "../raw-finding.js";
import { BranchIndex } from "./branch-index.js";
import { type BranchEntry, matchBranches, takesKind } from "./branches.js";
import { keysOf } from "./objects.js";
import { compareOpaque } from "./opaque.js";
import { compareScalar, replacing } from "./scalars.js";
import type { SchemaPair } from "./walk.js";

/** Where one of the writer's branches goes. With no `to`, the reader has no place for it. */
export interface BranchRoute {
  from: BranchEntry;
  to: BranchEntry[];
  step?: StepId;
}

function isNull([, { kind }]: BranchEntry): boolean {
  return kind === "null";
}

function typeName(entries: BranchEntry[]): string {
  return sortedSet(entries.map(([, { kind }]) => kind)).join(" or ") || "nothing";
}

function branchNames(entries: BranchEntry[]): string {
  return listed(
    entries.map(([, { kind, name }]) =>
      kind === "object" && name !== undefined && !name.includes(".") ? name : kind,
    ),
  );
}

export function noteType(pair: SchemaPair, rule: RuleId): void {
  // Each branch of a union may lead here.
  if (pair.notes.some((note) => note.rule === rule)) return;
  const [old, next] = pair.byAge(
    typeName(pair.writer.branches(pair.written)),
    typeName(pair.reader.branches(pair.read)),
  );
  pair.note(
    rule,
    "type",
    old === next ? "has none of its old branches" : `changed its type from ${old} to ${next}`,
  );
}

/** One for each list of a reader's branches, which all of the writer's scalars are looked up in. */
const indexes = new WeakMap<BranchEntry[], BranchIndex>();

export function routeScalar(
  pair: SchemaPair,
  from: BranchEntry,
  readers: BranchEntry[],
): BranchRoute | undefined {
  const written = from[1] as ScalarSchema;
  if (!indexes.has(readers)) indexes.set(readers, new BranchIndex(pair.reader, readers));
  const index = indexes.get(readers) as BranchIndex;
  const equal = index.equalTo(pair.writer, from);
  if (equal.length > 0) return { from, to: equal };
  const to = index.near(pair.writer, from, true).filter(([, read]) => takesKind(written, read));
  if (to.length === 0 || written.kind === "null") return to.length === 0 ? undefined : { from, to };
  // A branch of a union is compared on its own, so that a shared enum is reported under its own name.
  const [only] = to;
  if (only !== undefined && to.length === 1 && (only[0] !== pair.read || from[0] !== pair.written))
    return { from, to, step: pair.compare(from[0], only[0]) };
  if (!to.some(([, read]) => read.kind === written.kind)) noteType(pair, "type-widened");
  // Of several readers, one that is as free of constructs as the writer takes its values.
  const isPlain = written.opaque === undefined && to.some(([, read]) => read.opaque === undefined);
  for (const [, read] of isPlain ? [] : to) compareOpaque(pair, written, read);
  const step = replacing(
    compareScalar(
      pair,
      written,
      to.map(([, read]) => read as ScalarSchema),
    ) ?? [],
  );
  return { from, to, step: step && pair.walk.addStep(step, pair.mode) };
}

export function routeContainers(
  pair: SchemaPair,
  writers: BranchEntry[],
  readers: BranchEntry[],
): BranchRoute[] {
  const matches = matchBranches(pair, writers, readers);
  const senders = groupBy(matches.keys(), (from) => matches.get(from));
  const sentTo = new Map(
    [...senders].map(([to, all]) => {
      const objects = all.length > 1 && to?.[1].kind === "object" ? all : [];
      const keys = objects.flatMap((from) =>
        keysOf(pair, from[1] as ObjectSchema).map((key) => ({ key, from })),
      );
      return [to, objects.length === 0 ? undefined : groupBy(keys, ({ key }) => key)];
    }),
  );
  return [...matches].map(([from, to]) => {
    const sent = sentTo.get(to);
    const elsewhere =
      sent &&
      (to[1] as ObjectSchema).fields
        .map(keyOf)
        .filter((key) => sent.get(key)?.some((one) => one.from !== from));
    return {
      from,
      to: [to],
      step: pair.compare(from[0], to[0], pair.mode, { elsewhere, moves: pair.extras.moves }),
    };
  });
}

export function noteUnrouted(pair: SchemaPair, routes: BranchRoute[], readers: BranchEntry[]): void {
  const lost = routes.filter(({ to }) => to.length === 0).map(({ from }) => from);
  const reached = new Set(
    routes.flatMap(({ from, to }) => to.filter((read) => isNull(from) === isNull(read))),
  );
  const unsent = readers.filter((read) => !reached.has(read));
  const proper = routes.filter(({ from }) => !isNull(from));
  if (lost.length > 0 && (proper.length > 0 ? proper : routes).every(({ to }) => to.length === 0)) {
    noteType(
      pair,
      pair.mode.readerIgnores || pair.mode.writerIgnores ? "unused-type-changed" : "type-changed",
    );
    return;
  }
  const [ofWriter, ofReader] = pair.mode.request ? ["lost", "gained"] : ["gained", "lost"];
  const nullity = (change: string | undefined): string =>
    change === "gained" ? "may now be null" : "may no longer be null";
  if (lost.some(isNull)) pair.note("null-unexpected", "null", nullity(ofWriter));
  if (unsent.some(isNull)) pair.note("null-accepted", "null", nullity(ofReader));
  const [unknown, spare] = [lost, unsent].map((entries) => entries.filter((entry) => !isNull(entry))) as [
    BranchEntry[],
    BranchEntry[],
  ];
  if (unknown.length > 0)
    pair.note("union-branch-unknown", `branch ${ofWriter}`, `${ofWriter} the branch ${branchNames(unknown)}`);
  if (spare.length > 0)
    pair.note("union-branch-unsent", `branch ${ofReader}`, `${ofReader} the branch ${branchNames(spare)}`);
}
