// Conversion for formats that name one leaf at a time and write it as text: forms, pointers, parameters.
import type { JsonText } from "../contract/model.js";
import { compilePattern } from "../contract/pattern.js";
import type { MemberRule, Step, StepId } from "../plan/plan.js";
import type { ConvertContext } from "./api.js";
import { convertJson } from "./json.js";
import type { Program } from "./program.js";

export interface Leaf {
  path: string[];
  step?: StepId;
}

/** An empty index and `-` both mean "a new last element". */
const INDEX = /^(\d*|-)$/;

export function stepAt({ steps }: Program, id: StepId | undefined): Step | undefined {
  return id === undefined ? undefined : steps[id];
}

/** The path in the reader's terms with the step for its value, or `undefined` if the reader must not get it. */
export function followPath(
  program: Program,
  root: StepId | undefined,
  path: readonly string[],
  context: ConvertContext,
): Leaf | undefined {
  const converted: string[] = [];
  let id = root;
  for (const segment of path) {
    let step = stepAt(program, id);
    while (step?.op === "choose" || step?.op === "list") {
      if (step.op === "list") converted.push("0");
      const cases =
        step.op === "list"
          ? [step]
          : step.cases.filter(
              ({ kind, tests }) => !tests && (kind === "object" || (kind === "array" && INDEX.test(segment))),
            );
      step = stepAt(program, cases.at(-1)?.step);
    }
    const rule: MemberRule | undefined =
      step?.op === "object" ? step.members.find(({ from }) => from === segment) : undefined;
    if (rule?.effect !== undefined) context.counts[rule.effect] += 1;
    if (rule !== undefined && rule.to === undefined) return undefined;
    converted.push(rule?.to ?? segment);
    if (step?.op === "array") id = (step.prefix?.[Number(segment)] ?? { step: step.items }).step;
    else if (step?.op !== "object") id = undefined;
    else
      id = (
        rule ??
        step.patterns?.find(({ pattern }) => compilePattern(pattern)?.test(segment)) ?? { step: step.others }
      ).step;
  }
  return { path: converted, step: id };
}

/** A JSON constant as the texts that stand for it: one, or one for each item of a list. */
export function textsOf(value: JsonText): string[] {
  const items = value.startsWith("[") ? (value.match(/"(?:[^"\\]|\\.)*"|[^[\],]+/g) ?? []) : [value];
  return items
    .filter((item) => item !== "null")
    .map((item) => (item.startsWith('"') ? (JSON.parse(item) as string) : item));
}

/** Converts one scalar that is written as text, or JSON that is written in its place. */
export function convertText(
  program: Program,
  id: StepId | undefined,
  text: string,
  context: ConvertContext,
): string {
  const step = stepAt(program, id);
  if (step === undefined) return text;
  if (step.op === "replace")
    return textsOf(step.values.find(([from]) => textsOf(from)[0] === text)?.[1] ?? "null")[0] ?? text;
  if (step.op === "choose") {
    const results = step.cases
      .filter(({ kind }) => kind !== "object")
      .map((option) => convertText(program, option.step, text, context));
    const changed = results.find((result) => result !== text);
    if (changed !== undefined) return changed;
  }
  const isJson = step.op === "array" ? text.startsWith("[") : step.op !== "list" && text.startsWith("{");
  if (isJson)
    return convertJson(program, program.entry(id), [Buffer.from(text)], context)?.toString() ?? text;
  return step.op === "array" || step.op === "list"
    ? convertText(program, step.op === "array" ? step.items : step.step, text, context)
    : text;
}

/** `a[b][0]` as a path. A name that a rule knows whole, brackets and all, is one segment. */
export function bracketPath(program: Program, root: StepId | undefined, name: string): string[] {
  const step = stepAt(program, root);
  const open = name.indexOf("[");
  const isWhole =
    open <= 0 ||
    !name.endsWith("]") ||
    (step?.op === "object" && step.members.some(({ from }) => from === name));
  return isWhole ? [name] : [name.slice(0, open), ...name.slice(open + 1, -1).split("][")];
}

export function bracketName([first = "", ...rest]: readonly string[]): string {
  return first + rest.map((segment) => `[${segment}]`).join("");
}

export interface FormEntry<T> {
  name: string;
  source: T;
}

/** Renames, drops and fills the entries of a form. */
export function convertEntries<T>(
  program: Program,
  root: StepId,
  entries: readonly FormEntry<T>[],
  context: ConvertContext,
): { kept: (FormEntry<T> & { step?: StepId })[]; filled: [name: string, text: string][] } {
  const step = stepAt(program, root);
  const { members = [], fills = [] } = step?.op === "object" ? step : {};
  const paths = entries.map(({ name }) => bracketPath(program, root, name));
  const ruleFor = new Map(members.map((rule) => [rule.from, rule]));
  const firm = new Set(
    paths.flatMap(([top = ""]) =>
      ruleFor.get(top)?.yields ? [] : [ruleFor.has(top) ? ruleFor.get(top)?.to : top],
    ),
  );
  const written = new Set<string | undefined>();
  const kept = entries.flatMap((entry, index) => {
    const path = paths[index] as string[];
    const rule = ruleFor.get(path[0] as string);
    if (rule?.yields && firm.has(rule.to))
      return rule.otherwise === undefined
        ? []
        : [{ ...entry, name: bracketName([rule.otherwise, ...path.slice(1)]) }];
    const leaf = followPath(program, root, path, context);
    written.add(leaf?.path[0]);
    return leaf === undefined ? [] : [{ ...entry, name: bracketName(leaf.path), step: leaf.step }];
  });
  const missing = fills.flatMap((fill) => ("value" in fill && !written.has(fill.name) ? [fill] : []));
  context.counts.defaulted += missing.length;
  return {
    kept,
    filled: missing.flatMap(({ name, value }) =>
      textsOf(value).map((text): [string, string] => [name, text]),
    ),
  };
}
