// Directed graphs, given as a function from a node to its successors. Nothing here recurses, as
// a contract can hold chains of thousands of types.

type Successors<T> = (node: T) => Iterable<T>;

/** The roots and all that they lead to, breadth first. The search stops once it has `limit` nodes. */
export function reachable<T>(roots: Iterable<T>, successors: Successors<T>, limit = Infinity): Set<T> {
  const reached = new Set(roots);
  // A Set also iterates over what is added meanwhile.
  for (const node of reached) {
    if (reached.size >= limit) break;
    for (const next of successors(node)) reached.add(next);
  }
  return reached;
}

/** The targets among `nodes`, and all that lead to one. */
export function leadingTo<T>(
  nodes: Iterable<T>,
  successors: Successors<T>,
  isTarget: (node: T) => boolean,
): Set<T> {
  const all = [...nodes];
  const targets = all.filter(isTarget);
  const predecessors = new Map<T, T[]>();
  for (const node of targets.length === 0 ? [] : all) {
    for (const next of successors(node)) {
      if (!predecessors.get(next)?.push(node)) predecessors.set(next, [node]);
    }
  }
  return reachable(targets, (node) => predecessors.get(node) ?? []);
}

/** The strongly connected components (Tarjan), each before those that it leads to. */
export function strongComponents<T>(roots: Iterable<T>, successors: Successors<T>): T[][] {
  const found: T[][] = [];
  const stack: T[] = [];
  const depths = new Map<T, number>();
  const path: { depth: number; lowest: number; rest: Iterator<T> }[] = [];
  const enter = (node: T): void => {
    const depth = stack.push(node) - 1;
    depths.set(node, depth);
    path.push({ depth, lowest: depth, rest: successors(node)[Symbol.iterator]() });
  };
  for (const root of roots) {
    if (!depths.has(root)) enter(root);
    for (let top = path.at(-1); top !== undefined; top = path.at(-1)) {
      const next = top.rest.next();
      if (!next.done) {
        const depth = depths.get(next.value);
        if (depth === undefined) enter(next.value);
        else top.lowest = Math.min(top.lowest, depth);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent !== undefined) parent.lowest = Math.min(parent.lowest, top.lowest);
      if (top.lowest < top.depth) continue;
      const component = stack.splice(top.depth);
      for (const member of component) depths.set(member, Number.POSITIVE_INFINITY);
      found.push(component);
    }
  }
  return found.reverse();
}
