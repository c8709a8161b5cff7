// How a converter tells the branches of a union apart: by JSON kind, then by tag, then by required names.
import type { Branch, Field, JsonText, ObjectSchema, ScalarSchema } from "../../contract/model.js";
import {
  type Case,
  JSON_KINDS,
  type JsonKind,
  type MemberTest,
  type Step,
  type StepId,
} from "../../plan/plan.js";
import type { RawFinding } from "../raw-finding.js";
import { type ContractSide, jsonKindOf } from "../side.js";
import { carriedName, isRequired } from "./fields.js";
import { type SchemaPair, UNKNOWN } from "./walk.js";

/** What is known of a member of a value of one branch. */
interface Trait {
  required: boolean;
  values?: JsonText[];
}

interface Option {
  branch: Branch;
  step?: StepId;
}

interface Candidate {
  traits: Map<string, Trait>;
  step?: StepId;
}

/** The values that a field can have, if it lists them all. With `asKeys`, as they are carried. */
function tagValues(side: ContractSide, field: Field, asKeys: boolean): JsonText[] | undefined {
  const values: JsonText[] = [];
  for (const [, branch] of side.branches(field.schema)) {
    const entries = branch.kind === "null" ? [{ value: "null" }] : (branch as ScalarSchema).values;
    if (entries === undefined) return undefined;
    for (const { value, key } of entries) values.push(asKeys ? (key ?? value) : value);
  }
  return values;
}

/** Tests that every value of `own` passes and none of `other` does, and whether they lean on an optional tag. */
function telling(own: Candidate, other: Candidate): { tests: MemberTest[]; optional: boolean } | undefined {
  const traits = [...own.traits];
  const tags = traits.filter(
    ([name, { values }]) =>
      values && other.traits.get(name)?.values?.every((value) => !values.includes(value)),
  );
  const asTest = ([name, { values }]: [string, Trait]): MemberTest => ({ name, values });
  const tag = tags.find(([, { required }]) => required);
  if (tag !== undefined) return { tests: [asTest(tag)], optional: false };
  const names = traits.filter(([name, { required }]) => required && !other.traits.has(name));
  if (names.length > 0) return { tests: names.map(([name]) => ({ name })), optional: false };
  return tags[0] && { tests: [asTest(tags[0])], optional: true };
}

/** Orders the options so that each one's tests keep out those after it, and notes where none can. */
function objectCases(pair: SchemaPair, options: Option[]): Case[] {
  const carried = pair.written === UNKNOWN;
  const side = carried ? pair.reader : pair.writer;
  const all = options.map(({ branch, step }): Candidate => {
    const trait = (field: Field): [string, Trait] => [
      carried ? carriedName(field) : field.name,
      {
        required: isRequired(field, { request: pair.mode.request, patch: pair.mode.patch }),
        values: tagValues(side, field, carried),
      },
    ];
    return { traits: new Map((branch as ObjectSchema).fields.map(trait)), step };
  });
  const table = new Map(
    all.map((own) => [
      own,
      new Map(all.map((other) => [other, own === other ? undefined : telling(own, other)])),
    ]),
  );
  const unsure = new Map(
    all.map((own) => [
      own,
      new Set(all.filter((other) => other !== own && table.get(own)?.get(other)?.optional !== false)),
    ]),
  );
  const cases: Case[] = [];
  while (unsure.size > 0) {
    const [own, rivals] = [...unsure].reduce((best, next) => (next[1].size < best[1].size ? next : best));
    unsure.delete(own);
    for (const others of unsure.values()) others.delete(own);
    const row = table.get(own);
    for (const rival of rivals) {
      const note = row?.get(rival)?.optional
        ? pair.describe(
            "union-tag-optional",
            "choice",
            "has branches that need different rewriting, and their tag is optional",
          )
        : pair.describe(
            "union-ambiguous",
            "choice",
            "has branches that need different rewriting and cannot be told apart",
          );
      addClash(pair, own.step, rival.step, note);
    }
    // An optional tag is tested only where nothing else will do, as a value may lack it.
    const tests = all.flatMap((other) =>
      row?.get(other)?.optional && !rivals.has(other) && !table.get(other)?.get(own)?.optional
        ? []
        : (row?.get(other)?.tests ?? []),
    );
    const distinct = [...new Map(tests.map((test) => [JSON.stringify(test), test])).values()];
    cases.push({ kind: "object", tests: distinct.length > 0 ? distinct : undefined, step: own.step });
  }
  return cases;
}

function addClash(pair: SchemaPair, a: StepId | undefined, b: StepId | undefined, note: RawFinding): void {
  pair.clashes.push({
    steps: [a, b],
    note: pair.written === UNKNOWN || pair.read === UNKNOWN ? undefined : note,
  });
}

function casesFor(pair: SchemaPair, kind: JsonKind, options: Option[]): Case[] {
  const first = options.find(({ step }) => step !== undefined);
  if (first === undefined) return [];
  if (kind === "object" && options.length > 1) return objectCases(pair, options);
  // Replacing listed values does no harm to a branch that needs no rewriting.
  const isListed = (first.branch as ScalarSchema).values !== undefined;
  for (const { step } of options.filter(
    (other) => other !== first && (other.step !== undefined || !isListed),
  )) {
    addClash(
      pair,
      first.step,
      step,
      pair.describe("union-ambiguous", "choice", `has ${kind} branches that need different rewriting`),
    );
  }
  return [{ kind, step: first.step }];
}

/** The step that finds out which branch a value belongs to, and applies that branch's step. */
export function choosing(pair: SchemaPair, options: Option[]): Step {
  const ofKind = (kind: JsonKind): Option[] => options.filter(({ branch }) => jsonKindOf(branch) === kind);
  return { op: "choose", cases: JSON_KINDS.flatMap((kind) => casesFor(pair, kind, ofKind(kind))) };
}
