// Fields that keep their key while they move into or out of nested objects.
import { type Field, keyOf, type ObjectSchema } from "../../contract/model.js";
import { compact, flag } from "../../util/collections.js";
import { eitherKeyed, Matching, matchByKey } from "../matching.js";
import type { ContractSide } from "../side.js";
import {
  acceptCarried,
  addRule,
  comparePresence,
  compareValues,
  type Draft,
  isRequired,
  nameToCarry,
  noteField,
} from "./fields.js";
import { type MovedField, type Moves, type SchemaPair, UNKNOWN } from "./walk.js";

/** How many objects deep a field is looked for. */
const MAX_MOVE_DEPTH = 3;

type Path = Field[];

function last(path: Path): Field {
  return path.at(-1) as Field;
}

export function emptyObject(): ObjectSchema {
  return { kind: "object", fields: [] };
}

/** A field that the other side lacks, and those inside it. */
function loosePaths(side: ContractSide, other: ContractSide, path: Path, outer: ObjectSchema[]): Path[] {
  const [id, object] = side.sole(last(path).schema) ?? [];
  // Keys are unique only within an object, so those of a type that both sides know mean nothing here.
  const isOpaque =
    id === undefined ||
    object?.kind !== "object" ||
    outer.includes(object) ||
    other.hasClass(side.equivalenceClass(id));
  if (isOpaque || path.length > MAX_MOVE_DEPTH) return [path];
  return [
    path,
    ...object.fields.flatMap((field) => loosePaths(side, other, [...path, field], [...outer, object])),
  ];
}

interface Loose {
  path: Path;
  /** Which of the shared fields at the top it lies in. */
  within?: number;
}

function gather(
  pair: SchemaPair,
  matching: Matching<Field>,
  at: [Path, Path],
  outer: ObjectSchema[],
  loose: [Loose[], Loose[]],
  within?: number,
): void {
  const { writer, reader } = pair;
  for (const field of matching.left)
    for (const path of loosePaths(writer, reader, [...at[0], field], outer)) loose[0].push({ path, within });
  for (const field of matching.right)
    for (const path of loosePaths(reader, writer, [...at[1], field], outer)) loose[1].push({ path, within });
  if (at[0].length >= MAX_MOVE_DEPTH) return;
  matching.pairs.forEach(([from, to], index) => {
    const [written, read] = [writer.get(from.schema), reader.get(to.schema)];
    if (
      written.kind !== "object" ||
      read.kind !== "object" ||
      outer.includes(written) ||
      writer.equivalenceClass(from.schema) === reader.equivalenceClass(to.schema)
    )
      return;
    gather(
      pair,
      matchByKey(written.fields, read.fields),
      [
        [...at[0], from],
        [...at[1], to],
      ],
      [...outer, written, read],
      loose,
      within ?? index,
    );
  });
}

/** Whether a value is always there: no object on the way to it is optional or null. */
function isGuaranteed({ writer, mode }: SchemaPair, path: Path): boolean {
  return path.every(
    (field, index) =>
      isRequired(field, mode) && (index === path.length - 1 || writer.get(field.schema).kind === "object"),
  );
}

/** The moves that start or end in this object's own fields. Those wholly inside one field are that field's. */
export function findMoves({ pair, written, read }: Draft, matching: Matching<Field>): Moves {
  const moves: Moves = {
    departures: [...(pair.extras.moves?.departures ?? [])],
    arrivals: [...(pair.extras.moves?.arrivals ?? [])],
  };
  if (
    !(pair.writer.hasFieldKeys || pair.reader.hasFieldKeys) ||
    pair.written === UNKNOWN ||
    pair.read === UNKNOWN
  )
    return moves;
  const loose: [Loose[], Loose[]] = [[], []];
  gather(pair, matching, [[], []], [written, read], loose);
  const candidates = new Matching(...loose).by(
    ({ path }) => keyOf(last(path)),
    (from, to) =>
      eitherKeyed(last(from.path), last(to.path)) && (from.within === undefined || from.within !== to.within),
  );
  const overlaps = (a: Path, b: Path): boolean =>
    a.every((field, index) => index >= b.length || b[index] === field);
  for (const [{ path: from }, { path: to }] of candidates.pairs.toSorted(
    ([a], [b]) => a.path.length - b.path.length,
  )) {
    if (
      moves.departures.some((path) => overlaps(path, from)) ||
      moves.arrivals.some(({ path }) => overlaps(path, to))
    )
      continue;
    moves.departures.push(from);
    moves.arrivals.push({
      path: to,
      source: last(from),
      from: { up: 0, path: from.map(({ name }) => name) },
      guaranteed: isGuaranteed(pair, from),
    });
  }
  return moves;
}

/** The moves that pass through a field, as its own object sees them. */
export function movesWithin(
  { departures, arrivals }: Moves,
  written?: Field,
  read?: Field,
): Moves | undefined {
  const inner: Moves = {
    departures: departures
      .filter((path) => path.length > 1 && path[0] === written)
      .map((path) => path.slice(1)),
    arrivals: arrivals
      .filter(({ path }) => path.length > 1 && path[0] === read)
      .map((arrival) => ({
        ...arrival,
        path: arrival.path.slice(1),
        from: arrival.from && { ...arrival.from, up: arrival.from.up + 1 },
      })),
  };
  return inner.departures.length + inner.arrivals.length > 0 ? inner : undefined;
}

export function arrivingField(draft: Draft, field: Field, { source, from, guaranteed }: MovedField): void {
  const step = compareValues(draft, source, field);
  draft.pair.shared.push({ field, step });
  comparePresence(draft, source, field, guaranteed);
  if (from === undefined) {
    // The sidecar hands a parameter in as if it had been carried.
    addRule(draft, { from: `#${keyOf(field)}`, to: field.name, step, effect: "renamed" });
    return;
  }
  draft.pulls.push(compact({ name: field.name, ...from, step }));
  const next = draft.pair.byAge(source, field)[1];
  noteField(draft, "field-moved", "moved", source, field, `has moved to ${next.owner}.${next.name}`);
}

/** A nested object that the writer may not send, which is then built from the fields that move into it. */
export function builtField(draft: Draft, field: Field, moves: Moves, isShared: boolean): void {
  const { pair } = draft;
  const required = isRequired(field, pair.mode);
  const [only] = moves.arrivals;
  // An optional object is built only if something arrives, so a sole arrival is always there.
  const arrivals =
    !required && only !== undefined && moves.arrivals.length === 1
      ? [{ ...only, guaranteed: true }]
      : moves.arrivals;
  const nothing = pair.writer.add({
    ...emptyObject(),
    additional: false,
    name: pair.reader.get(field.schema).name,
  });
  const [target = field.schema] = pair.reader.sole(field.schema) ?? [];
  const elsewhere = isShared ? pair.reader.soleObject(target)?.fields.map(keyOf) : undefined;
  const step = pair.compare(nothing, target, pair.mode, {
    moves: { departures: [], arrivals },
    elsewhere,
  }) as number;
  draft.fills.unshift(
    compact({
      name: field.name,
      build: step,
      required: flag(required && !isShared && pair.mode.patch === undefined),
    }),
  );
  if (isShared) return;
  pair.shared.push({ field, step, holder: true });
  acceptCarried(draft, field, step);
  draft.named.push({ from: field.name, to: field.name, step });
}

/** A nested object that only the writer has. What does not move out of it is carried. */
export function drainedField(draft: Draft, field: Field, moves: Moves): void {
  const to = nameToCarry(draft, field);
  const [source = field.schema] = draft.pair.writer.sole(field.schema) ?? [];
  const step = draft.pair.compare(source, UNKNOWN, draft.pair.mode, {
    moves: { ...moves, dropsRest: to === undefined },
  });
  addRule(draft, to === undefined ? { from: field.name } : { from: field.name, to, step, omitEmpty: true });
}
