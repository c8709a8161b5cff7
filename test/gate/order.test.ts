import fc from "fast-check";
import { expect, test } from "vitest";
import { type Precedence, rolloutOrder } from "../../src/gate/order.js";

const SERVICES = [..."abcdef"];
const name = fc.constantFrom(...SERVICES);
const rulesets = fc.array(fc.record({ first: name, next: name, soft: fc.boolean() }), { maxLength: 9 });

function leadsTo(rules: Precedence[], from: string, to: string) {
  const reached = new Set([from]);
  for (const service of reached)
    for (const { first, next } of rules) if (first === service) reached.add(next);
  return reached.has(to);
}

test("the stages keep every rule, or a true cycle is named, whatever the order of the input", () => {
  const property = fc.property(rulesets, (rules) => {
    const result = rolloutOrder(SERVICES, rules);
    expect(rolloutOrder(SERVICES.toReversed(), rules.toReversed())).toEqual(result);
    const onCycle = ({ first, next }: Precedence) => leadsTo(rules, next, first);
    expect("cycle" in result).toBe(rules.some((rule) => !rule.soft && onCycle(rule)));
    if ("cycle" in result) {
      for (const [at, next] of result.cycle.entries()) {
        expect(rules).toContainEqual(expect.objectContaining({ first: result.cycle.at(at - 1), next }));
      }
      return;
    }
    expect(result.stages.flat().sort()).toEqual(SERVICES);
    const stageOf = (service: string) => result.stages.findIndex((stage) => stage.includes(service));
    for (const rule of rules)
      expect(Math.sign(stageOf(rule.next) - stageOf(rule.first))).toBe(onCycle(rule) ? 0 : 1);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
