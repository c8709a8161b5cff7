import { byText } from "./source/values.js";

/** A node of a graph: what it says itself, and the nodes that it leads to. */
export interface Vertex {
  text: string;
  ordered: number[];
  /** Lists of nodes whose order among themselves means nothing, such as a union's branches. */
  unordered: number[][];
}

function ranks(texts: string[]): { colours: number[]; count: number } {
  const order = new Map([...new Set(texts)].sort(byText).map((text, rank) => [text, rank]));
  return { colours: texts.map((text) => order.get(text) as number), count: order.size };
}

/** What a node leads to, in terms of colours. */
export function edgesText({ ordered, unordered }: Vertex, colours: readonly number[]): string {
  const paint = (ids: number[]): string => ids.map((id) => colours[id]).join(",");
  return unordered.length === 0
    ? paint(ordered)
    : `${paint(ordered)}/${[...new Set(unordered.map(paint))].sort(byText).join("/")}`;
}

/**
 * Gives two nodes the same colour exactly if they unfold to the same, possibly endless, tree.
 * Colours come from sorting, so they do not depend on how the graph is numbered or shared.
 */
export function refine(graph: readonly Vertex[]): number[] {
  let { colours, count } = ranks(graph.map((vertex) => vertex.text));
  for (;;) {
    const before = colours;
    const next = ranks(graph.map((vertex, id) => `${before[id]}:${edgesText(vertex, before)}`));
    if (next.count === count) return colours;
    ({ colours, count } = next);
  }
}
