import { byText } from "../util/collections.js";

/** A node of a graph: what it says itself, and the nodes that it leads to. */
export interface Vertex {
  text: string;
  ordered: number[];
  /** Lists of nodes whose order among themselves means nothing, such as a union's branches. */
  unordered: number[][];
}

function ranks(texts: string[]): { classes: number[]; count: number } {
  const order = new Map([...new Set(texts)].sort(byText).map((text, rank) => [text, rank]));
  return { classes: texts.map((text) => order.get(text) as number), count: order.size };
}

/** What a node leads to, in terms of classes. */
export function edgesText({ ordered, unordered }: Vertex, classes: readonly number[]): string {
  const listClasses = (ids: number[]): string => ids.map((id) => classes[id]).join(",");
  return unordered.length === 0
    ? listClasses(ordered)
    : `${listClasses(ordered)}/${[...new Set(unordered.map(listClasses))].sort(byText).join("/")}`;
}

/**
 * Gives two nodes the same equivalence class exactly if they unfold to the same, possibly endless, tree.
 * Classes come from sorting, so they do not depend on how the graph is numbered or shared.
 */
export function equivalenceClasses(graph: readonly Vertex[]): number[] {
  let { classes, count } = ranks(graph.map((vertex) => vertex.text));
  for (;;) {
    const before = classes;
    const next = ranks(graph.map((vertex, id) => `${before[id]}:${edgesText(vertex, before)}`));
    if (next.count === count) return classes;
    ({ classes, count } = next);
  }
}
