import { groupBy } from "../util/collections.js";
import { strongComponents } from "../util/graph.js";

/**
 * `first` must be rolled out before `next`. A soft rule that lies on a cycle is ignored; any other is an
 * error there.
 */
export interface Precedence {
  first: string;
  next: string;
  soft: boolean;
}

type Successors = Map<string, Precedence[]>;

/** The shortest cycle through a rule that lies on one. */
function cycleThrough(rule: Precedence, successors: Successors): string[] {
  // A Map also iterates over what is added meanwhile, which makes this a breadth-first search.
  const paths = new Map<string, string[]>([[rule.next, []]]);
  for (const [service, path] of paths) {
    for (const { next } of successors.get(service) ?? []) {
      if (!paths.has(next)) paths.set(next, [...path, service]);
    }
  }
  return [rule.first, ...(paths.get(rule.first) ?? [])];
}

/** Puts each service in the earliest stage that the rules allow. The order of the input does not matter. */
export function rolloutOrder(
  services: string[],
  rules: Precedence[],
): { stages: string[][] } | { cycle: string[] } {
  const sorted = rules.toSorted((a, b) => (`${a.first} ${a.next}` < `${b.first} ${b.next}` ? -1 : 1));
  const successors = groupBy(sorted, ({ first }) => first);
  const after = (service: string): string[] => successors.get(service)?.map(({ next }) => next) ?? [];
  const earliest = new Map<string, number>();
  const stages: string[][] = [];
  for (const component of strongComponents(services.toSorted(), after)) {
    const inside = new Set(component);
    const stage = Math.max(...component.map((service) => earliest.get(service) ?? 0));
    for (const rule of component.toSorted().flatMap((service) => successors.get(service) ?? [])) {
      if (!inside.has(rule.next)) earliest.set(rule.next, Math.max(earliest.get(rule.next) ?? 0, stage + 1));
      else if (!rule.soft) return { cycle: cycleThrough(rule, successors) };
    }
    stages[stage] = [...(stages[stage] ?? []), ...component];
  }
  return { stages: stages.map((stage) => stage.sort()) };
}
