import { type Field, keyOf, type Operation, type Parameter, shapeOf } from "../../contract/model.js";
import type { ParameterPlan } from "../../plan/plan.js";
import { eitherKeyed, Matching, notBothKeyed } from "../matching.js";
import { accepts } from "../values/accepts.js";
import type { OperationPair } from "./operation-pair.js";
import { slotOf } from "./parameters.js";

export function positionOf({ path }: Operation, { in: location, name }: Parameter): string | undefined {
  return location === "path" ? String(path.slice(0, path.indexOf(`{${name}}`)).split("{").length) : undefined;
}

/** Header names know no case, so neither do keys that cross from one location to another. */
export function foldedKey(member: Parameter | Field): string {
  return keyOf(member).toLowerCase();
}

/** A path from the segment before its first parameter on, which a new base path does not change. */
function tailPath({ path }: Operation): string {
  return path.replace(/^[^{]*(?=\/[^/{]*\/[^/]*\{)/, "");
}

/** Where a new path parameter stands in place of a fixed segment, that segment is its value. */
export function fixedSegments(
  { old, next, walk }: OperationPair,
  matching: Matching<Parameter>,
): ParameterPlan[] {
  const [from = [], to = []] = [old.path, tailPath(next)].map((path) => path.split("/").slice(1).reverse());
  const fits = to.every(
    (segment, index) => shapeOf(segment) === shapeOf(from[index] ?? "/") || /^\{[^}]*\}$/.test(segment),
  );
  return (fits ? matching.right : []).flatMap((parameter) => {
    const segment = parameter.in === "path" ? from[to.indexOf(`{${parameter.name}}`)] : undefined;
    const fill = [JSON.stringify(segment), ...(/^[1-9]\d*$/.test(segment ?? "") ? [segment] : [])].find(
      (text) =>
        text !== undefined && !/[{%]|^""$/.test(text) && accepts(walk.producer, parameter.schema, text),
    );
    if (fill === undefined) return [];
    matching.right = matching.right.filter((other) => other !== parameter);
    return [{ to: slotOf(parameter), fill }];
  });
}

export function matchParameters(old: Operation, next: Operation): Matching<Parameter> {
  const sameShape = shapeOf(tailPath(old)) === shapeOf(tailPath(next));
  const byPosition = (parameter: Parameter): boolean => sameShape && parameter.in === "path";
  const matching = new Matching(old.parameters, next.parameters)
    .by(
      (parameter) => `${parameter.in} ${keyOf(parameter)}`,
      (a, b) => !byPosition(a) || eitherKeyed(a, b),
    )
    .by(
      (parameter) => (byPosition(parameter) ? undefined : `${parameter.in} ${parameter.name}`),
      notBothKeyed,
    )
    .by(foldedKey, (a, b) => eitherKeyed(a, b) && a.in !== b.in);
  return sameShape
    ? matching.by((parameter) => positionOf(old.parameters.includes(parameter) ? old : next, parameter))
    : matching;
}
