import { expect, test } from "vitest";
import { edgesText, equivalenceClasses, rankedClasses } from "../../src/contract/bisimulation.js";
import { seeded } from "../support/random.js";

/** The definition that `k1` labels rest on: rank every node's text again until no class splits. */
function rankedPlainly(graph) {
  const ranks = (texts: string[]) => {
    const order = [...new Set(texts)].sort();
    return texts.map((text) => order.indexOf(text));
  };
  for (let classes = ranks(graph.map(({ text }) => text)); ; ) {
    const next = ranks(
      graph.map((vertex, id) => `${classes[id]}:${edgesText(vertex, (child) => classes[child])}`),
    );
    if (new Set(next).size === new Set(classes).size) return classes;
    classes = next;
  }
}

test("classes are those of plain refinement, and ranked ones have its very numbers", () => {
  for (let seed = 1; seed <= 200; seed++) {
    const random = seeded(seed);
    const ids = [...Array(random.pick([1, 5, 30, 120])).keys()];
    const some = (id: number) =>
      Array.from({ length: random.pick([0, 1, 1, 1, 2]) }, () =>
        random.pick([(id + 1) % ids.length, random.pick(ids)]),
      );
    const graph = ids.map((id) => ({
      text: random.pick(["a", "a", "a", "b"]),
      ordered: some(id),
      unordered: seed % 2 === 0 ? [] : some(id).map((child) => [child]),
    }));
    const expected = rankedPlainly(graph);
    const firstAlike = (classes: number[]) => classes.map((own) => classes.indexOf(own));
    expect(rankedClasses(graph), `seed ${seed}`).toEqual(expected);
    expect(firstAlike(equivalenceClasses(graph)), `seed ${seed}`).toEqual(firstAlike(expected));
  }
});
