import type { Branch, ObjectSchema, ScalarSchema } from "../../contract/model.js";
import type { Step, StepId } from "../../plan/plan.js";
import { sortedSet } from "../../util/collections.js";
import { listed, type RuleId } from "../raw-finding.js";
import { opaqueChanges } from "../side.js";
import { compareArrays } from "./arrays.js";
import { type BranchEntry, excludes, isScalar, matchContainers, takesKind } from "./branches.js";
import { carryStep } from "./carry.js";
import { choosing } from "./choice.js";
import { coerceType } from "./coerce.js";
import { compareObjects, keysOf } from "./objects.js";
import { compareScalar, replacing } from "./scalars.js";
import { type SchemaPair, UNKNOWN } from "./walk.js";

/** Where one of the writer's branches goes. With no `to`, the reader has no place for it. */
interface Route {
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

function noteType(pair: SchemaPair, rule: RuleId): void {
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

function compareOpaque(pair: SchemaPair, written: Branch, read: Branch): void {
  const changes = opaqueChanges(
    pair.writer.opaqueTexts(written.opaque),
    pair.reader.opaqueTexts(read.opaque),
  );
  if (changes.length > 0)
    pair.note(
      "construct-changed",
      "construct",
      `changed its ${changes.join(" and ")}, which Keyshift does not interpret`,
    );
}

function routeScalar(pair: SchemaPair, from: BranchEntry, readers: BranchEntry[]): Route | undefined {
  const written = from[1] as ScalarSchema;
  const to = readers.filter(([, read]) => takesKind(written, read));
  const equal = to.filter(
    ([id]) => pair.reader.equivalenceClass(id) === pair.writer.equivalenceClass(from[0]),
  );
  if (to.length === 0 || equal.length > 0 || written.kind === "null")
    return to.length === 0 ? undefined : { from, to: equal.length > 0 ? equal : to };
  // A branch of a union is compared on its own, so that a shared enum is reported under its own name.
  const [only] = to;
  if (only !== undefined && to.length === 1 && (only[0] !== pair.read || from[0] !== pair.written))
    return { from, to, step: pair.compare(from[0], only[0]) };
  if (!to.some(([, read]) => read.kind === written.kind)) noteType(pair, "type-widened");
  for (const [, read] of to) compareOpaque(pair, written, read);
  const step = replacing(
    compareScalar(
      pair,
      written,
      to.map(([, read]) => read as ScalarSchema),
    ) ?? [],
  );
  return { from, to, step: step && pair.walk.addStep(step, pair.mode) };
}

function routeContainers(pair: SchemaPair, writers: BranchEntry[], readers: BranchEntry[]): Route[] {
  const matches = matchContainers(pair, writers, readers);
  return [...matches].map(([from, to]) => {
    const siblings = [...matches].filter(
      ([other, target]) => other !== from && target === to && other[1].kind === "object",
    );
    const elsewhere =
      siblings.length > 0
        ? sortedSet(siblings.flatMap(([[, object]]) => keysOf(pair, object as ObjectSchema)))
        : undefined;
    return {
      from,
      to: [to],
      step: pair.compare(from[0], to[0], pair.mode, { elsewhere, moves: pair.extras.moves }),
    };
  });
}

function routeByConversion(pair: SchemaPair, from: BranchEntry, readers: BranchEntry[]): Route {
  const { nullAs } = pair.extras;
  if (from[1].kind === "null" && nullAs !== undefined) {
    pair.note(
      "null-defaulted",
      "null",
      `may be null on one side only; the sidecar puts ${nullAs} in its place`,
    );
    return {
      from,
      to: readers,
      step: pair.walk.addStep({ op: "replace", values: [["null", nullAs]] }, pair.mode),
    };
  }
  const found = readers.some(([, read]) => takesKind(from[1], read))
    ? undefined
    : coerceType(pair, from, readers);
  if (found === undefined) return { from, to: [] };
  // As text, a number is its own string, and one value is a list of one.
  noteType(pair, pair.mode.text && isScalar(from[1]) ? "type-widened" : "type-converted");
  compareOpaque(pair, from[1], found.to[1]);
  return { from, to: [found.to], step: found.step && pair.walk.addStep(found.step, pair.mode) };
}

function noteUnrouted(pair: SchemaPair, routes: Route[], readers: BranchEntry[]): void {
  const lost = routes.filter(({ to }) => to.length === 0).map(({ from }) => from);
  const unsent = readers.filter(
    (read) => !routes.some(({ from, to }) => to.includes(read) && isNull(from) === isNull(read)),
  );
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

function noteOverlap(pair: SchemaPair, routes: Route[], readers: BranchEntry[]): void {
  const [written, read] = [pair.writer.get(pair.written), pair.reader.get(pair.read)];
  if (read.kind !== "union" || !read.exclusive) return;
  // The writer's own oneOf already keeps its unchanged branches apart.
  const settled = new Set(
    written.kind === "union" && written.exclusive
      ? written.branches.map((id) => pair.writer.equivalenceClass(id))
      : [],
  );
  const overlaps = routes.some(({ from, to }) =>
    to.some((own) =>
      readers.some((other) => {
        const unchanged =
          pair.writer.equivalenceClass(from[0]) === pair.reader.equivalenceClass(own[0]) &&
          settled.has(pair.reader.equivalenceClass(other[0]));
        return other !== own && !unchanged && !excludes(pair, from[1], own[1], other[1]);
      }),
    ),
  );
  if (overlaps)
    pair.note(
      "union-overlap",
      "overlap",
      "has changed so that a value may fit more than one branch of its oneOf",
    );
}

function compareAlternatives(pair: SchemaPair): Step | undefined {
  // Text has no null: an absent parameter is all that it could mean.
  const usable = (entries: BranchEntry[]): BranchEntry[] =>
    entries.filter(([, { kind }]) => !pair.mode.text || kind !== "null");
  const [writers, readers] = [
    usable(pair.writer.branches(pair.written)),
    usable(pair.reader.branches(pair.read)),
  ];
  const [anyWriter, anyReader] = [writers, readers].map(
    (entries) => entries.find(([, { kind }]) => kind === "any")?.[1],
  );
  if (anyWriter !== undefined || anyReader !== undefined) {
    if (anyReader?.opaque !== undefined)
      for (const [, written] of writers) compareOpaque(pair, written, anyReader);
    const isPlainText =
      pair.mode.text && readers.some(([, read]) => read.kind === "string" && scalarIsPlain(read));
    noteType(pair, anyReader !== undefined || isPlainText ? "type-widened" : "type-unspecified");
    return undefined;
  }
  const ofKind = (entries: BranchEntry[], kind: string): BranchEntry[] =>
    entries.filter(([, branch]) => branch.kind === kind);
  const containers = ["object", "array"].flatMap((kind) =>
    routeContainers(pair, ofKind(writers, kind), ofKind(readers, kind)),
  );
  const routes = writers.map(
    (from) =>
      (isScalar(from[1])
        ? routeScalar(pair, from, readers)
        : containers.find((route) => route.from === from)) ?? routeByConversion(pair, from, readers),
  );
  noteUnrouted(pair, routes, readers);
  noteOverlap(pair, routes, readers);
  return choosing(
    pair,
    routes.map(({ from, step }) => ({ branch: from[1], step })),
  );
}

function scalarIsPlain({ values, format, patterns, minLength, maxLength }: ScalarSchema): boolean {
  return (values ?? format ?? patterns ?? minLength ?? maxLength) === undefined;
}

/** Makes one comparison: notes what differs, and sets the step that converts. */
export function visit(pair: SchemaPair): void {
  if (pair.written === UNKNOWN || pair.read === UNKNOWN) {
    pair.step = carryStep(pair);
    return;
  }
  const [written, read] = [pair.writer.get(pair.written), pair.reader.get(pair.read)];
  if (written.kind === "object" && read.kind === "object") pair.step = compareObjects(pair, written, read);
  else if (written.kind === "array" && read.kind === "array") pair.step = compareArrays(pair, written, read);
  else {
    pair.step = compareAlternatives(pair);
    return;
  }
  compareOpaque(pair, written, read);
}
