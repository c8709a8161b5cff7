// What becomes of each field of an object: one that both sides know, or only the writer, or only the reader.
import { type Field, type JsonText, keyOf, type ObjectSchema } from "../../contract/model.js";
import type { Fill, MemberRule, Pull, StepId } from "../../plan/plan.js";
import { compact, flag } from "../../util/collections.js";
import { memberHint, subjectOf } from "../hints.js";
import type { RuleId } from "../raw-finding.js";
import { accepts, entrySchema, zeroOf } from "./accepts.js";
import { type Moves, type SchemaPair, type TravelMode, UNKNOWN } from "./walk.js";

/** The step of one object while it is being put together. */
export interface Draft {
  pair: SchemaPair;
  written: ObjectSchema;
  read: ObjectSchema;
  /** By the name that they apply to. The first rule for a name stands. */
  rules: Map<string, MemberRule>;
  /** Rules for the reader's own names, which apply only where no other rule claims the name. */
  named: MemberRule[];
  fills: Fill[];
  pulls: Pull[];
  /** For the consumer's fields that are gone, the producer's that look like them. */
  lookalikes: Map<Field, Field>;
}

export function addRule({ rules }: Draft, rule: MemberRule): void {
  if (!rules.has(rule.from)) rules.set(rule.from, compact(rule));
}

/** `readOnly` fields have no part in a request, nor `writeOnly` fields in a response. */
export function takesPart(field: Field, mode: TravelMode): boolean {
  return !(mode.request ? field.readOnly : field.writeOnly);
}

export function isRequired(field: Field, mode: TravelMode): boolean {
  return field.required === true && takesPart(field, mode) && mode.patch !== "merge";
}

export function carriedName(field: Field): string {
  return field.key === undefined ? field.name : `#${field.key}`;
}

export function noteField(
  draft: Draft,
  rule: RuleId,
  aspect: string,
  written: Field | undefined,
  read: Field | undefined,
  says: string,
): void {
  const { pair } = draft;
  const { consumer, producer } = pair.walk;
  const [old, next] = pair.byAge(written, read);
  const field = subjectOf((old ?? next) as Field);
  const lookalike = rule === "field-removed" && old !== undefined ? draft.lookalikes.get(old) : undefined;
  const at =
    producer.locate((next ?? lookalike ?? pair.byAge(draft.written, draft.read)[1]).at) ??
    consumer.locate(old?.at);
  pair.notes.push({
    rule,
    message: `${field} ${says}.`,
    topic: `${field} ${aspect}`,
    field,
    at,
    hint: old && lookalike && memberHint(old, lookalike),
  });
}

function validDefault({ reader }: SchemaPair, field: Field): JsonText | undefined {
  return field.default !== undefined && accepts(reader, field.schema, field.default)
    ? field.default
    : undefined;
}

function readerIgnores(pair: SchemaPair, field: Field): boolean {
  return pair.mode.readerIgnores === true || field.unused === true;
}

function writerIgnores(pair: SchemaPair, field: Field): boolean {
  return pair.mode.request && (pair.mode.writerIgnores === true || field.unused === true);
}

/** Plans to fill a required field that may be absent, and returns the value, if there is one to give. */
function fill({ pair, fills }: Draft, field: Field): JsonText | undefined {
  if (pair.mode.patch !== undefined) return undefined;
  const value =
    validDefault(pair, field) ?? (readerIgnores(pair, field) ? zeroOf(pair.reader, field.schema) : undefined);
  if (value !== undefined) fills.push({ name: field.name, value });
  return value;
}

/** The rule for a required field that nothing fills. */
function unfilled({ pair }: Draft, field: Field, otherwise: RuleId): RuleId {
  if (pair.mode.patch !== undefined && validDefault(pair, field) !== undefined) return "patch-field-required";
  return readerIgnores(pair, field) ? "unused-field-missing" : otherwise;
}

export function comparePresence(draft: Draft, written: Field, read: Field, guaranteed: boolean): void {
  const { request } = draft.pair.mode;
  const needed = isRequired(read, draft.pair.mode);
  if (needed === guaranteed) {
    if (
      request &&
      !needed &&
      written.default !== read.default &&
      written.default !== undefined &&
      read.default !== undefined
    ) {
      noteField(
        draft,
        "default-changed",
        "default",
        written,
        read,
        `changed its default from ${written.default} to ${read.default}`,
      );
    }
    return;
  }
  const says = needed === request ? "is now required" : "is now optional";
  const value = needed ? fill(draft, read) : undefined;
  const [relaxed, filled, refused] = request
    ? (["input-now-optional", "required-input-defaulted", "field-now-required"] as const)
    : (["output-now-guaranteed", "optional-output-defaulted", "field-now-optional"] as const);
  const rule = !needed ? relaxed : value === undefined ? unfilled(draft, read, refused) : filled;
  noteField(
    draft,
    rule,
    "required",
    written,
    read,
    value === undefined ? says : `${says}; the sidecar fills in ${value}`,
  );
}

/** Compares the values of two fields. */
export function compareValues(
  { pair }: Draft,
  written: Field,
  read: Field,
  moves?: Moves,
): StepId | undefined {
  const mode = {
    ...pair.mode,
    readerIgnores: readerIgnores(pair, read),
    writerIgnores: writerIgnores(pair, written),
  };
  const mayBeNull =
    pair.mode.patch === undefined &&
    pair.writer.branches(written.schema).some(([, { kind }]) => kind === "null");
  const extras = { nullAs: mayBeNull ? validDefault(pair, read) : undefined, moves };
  // A field with no part in this direction is still converted, as callers send back what they read.
  const counts = takesPart(written, pair.mode) && takesPart(read, pair.mode);
  return counts
    ? pair.compare(written.schema, read.schema, mode, extras)
    : pair.walk.compare(written.schema, read.schema, mode, extras);
}

export function sharedField(draft: Draft, written: Field, read: Field, moves?: Moves): void {
  const { pair } = draft;
  const renamed = written.name !== read.name;
  const step = compareValues(draft, written, read, moves);
  addRule(draft, { from: written.name, to: read.name, step, effect: renamed ? "renamed" : undefined });
  const [sent, wanted] = [takesPart(written, pair.mode), takesPart(read, pair.mode)];
  if (sent && wanted) {
    pair.shared.push({ field: read, step });
    if (renamed)
      noteField(
        draft,
        "field-renamed",
        "renamed",
        written,
        read,
        `is now named ${pair.byAge(written, read)[1].name}`,
      );
    comparePresence(draft, written, read, isRequired(written, pair.mode));
  } else if (sent) noteWriterOnly(draft, written, false, "is now read-only");
  else if (wanted) noteReaderOnly(draft, read, "is now write-only");
}

function noteWriterOnly(draft: Draft, field: Field, withheld: boolean, gone: string): void {
  const { pair, read } = draft;
  const note = (rule: RuleId, aspect: string, says: string): void =>
    noteField(draft, rule, aspect, field, undefined, says);
  if (!pair.mode.request)
    note(
      withheld ? "field-withheld" : field.required ? "guaranteed-field-added" : "field-added",
      "added",
      "is new",
    );
  else if (writerIgnores(pair, field))
    note(withheld ? "field-withheld" : "unused-field-removed", "removed", gone);
  else if (read.borrowed && pair.reader.policy === "carry" && read.additional !== false)
    note(
      "field-travels",
      "removed",
      "is unknown to the service that borrows its type, and travels through it",
    );
  else note("field-removed", "removed", gone);
}

/** Returns the name that the field is carried under, or `undefined` if it is dropped. */
export function nameToCarry({ pair, read }: Draft, field: Field): string | undefined {
  if (pair.read === UNKNOWN) return pair.extras.moves?.dropsRest ? undefined : carriedName(field);
  const name = read.fields.some((other) => other.name === field.name)
    ? `#${keyOf(field)}`
    : carriedName(field);
  return pair.reader.policy === "carry" && entrySchema(pair.reader, read, name) !== false ? name : undefined;
}

export function writerOnlyField(draft: Draft, field: Field): void {
  const { pair, read } = draft;
  const to = nameToCarry(draft, field);
  const step =
    to === undefined ? undefined : pair.walk.compare(field.schema, UNKNOWN, { request: pair.mode.request });
  addRule(draft, { from: field.name, to, step, effect: to === undefined ? "dropped" : "carried" });
  if (!takesPart(field, pair.mode)) return;
  if (to === undefined) pair.dropped.push(keyOf(field));
  const entry = entrySchema(pair.reader, read, field.name);
  noteWriterOnly(
    draft,
    field,
    entry === false || read.fields.some((other) => other.name === field.name),
    "is gone",
  );
  if (to === undefined || entry === false || entry === pair.reader.anything) return;
  // The reader takes the field for an entry of its map.
  if (pair.writer.kinds(field.schema) === pair.reader.kinds(entry)) pair.compare(field.schema, entry);
  else
    noteField(
      draft,
      "constraint-unmet",
      "entry",
      field,
      undefined,
      "does not fit the reader's additionalProperties",
    );
}

function noteReaderOnly(draft: Draft, field: Field, gone: string): void {
  const { pair, written } = draft;
  const note = (rule: RuleId, aspect: string, says: string): void =>
    noteField(draft, rule, aspect, undefined, field, says);
  const needed = isRequired(field, pair.mode);
  const value = needed ? fill(draft, field) : undefined;
  const filling = value === undefined ? "" : `; the sidecar fills in ${value}`;
  if (pair.mode.request) {
    pair.unknown.push(field);
    const rule = !needed
      ? "field-added"
      : value === undefined
        ? unfilled(draft, field, "required-field-added")
        : "required-field-defaulted";
    note(rule, "added", needed ? `is new and required${filling}` : "is new");
  } else if (readerIgnores(pair, field)) {
    note(
      !needed ? "unused-field-removed" : value === undefined ? "unused-field-missing" : "unused-field-filled",
      "removed",
      gone + filling,
    );
  } else if (written.borrowed && pair.writer.policy === "carry" && written.additional !== false) {
    const rule = needed && value === undefined ? "field-may-not-travel" : "field-travels";
    note(rule, "removed", "is unknown to the service that borrows its type, and travels through it");
  } else if (pair.extras.elsewhere?.includes(keyOf(field))) {
    if (needed)
      note(
        value === undefined ? "field-now-optional" : "optional-output-defaulted",
        "required",
        `is absent from one branch${filling}`,
      );
  } else note("field-removed", "removed", gone);
}

/** Lets a field that was carried come back, under `#key` or under its key as a plain name. */
export function acceptCarried(draft: Draft, field: Field, step: StepId | undefined): void {
  const key = keyOf(field);
  const incidental = flag(field.key === undefined);
  if (draft.pair.mode.request && field.readOnly) {
    addRule(draft, { from: `#${key}`, effect: "dropped", incidental });
    return;
  }
  const restored = { to: field.name, step, effect: "restored", yields: true } as const;
  const isTaken = draft.read.fields.some((other) => other.name === key);
  addRule(draft, { from: `#${key}`, ...restored, incidental });
  if (key !== field.name) addRule(draft, { from: key, ...restored, otherwise: isTaken ? undefined : key });
}

export function readerOnlyField(draft: Draft, field: Field): void {
  const { pair } = draft;
  const step = pair.walk.compare(UNKNOWN, field.schema, {
    ...pair.mode,
    readerIgnores: readerIgnores(pair, field),
    writerIgnores: false,
  });
  acceptCarried(draft, field, step);
  draft.named.push({ from: field.name, to: field.name, step });
  if (takesPart(field, pair.mode)) noteReaderOnly(draft, field, "is gone");
}
