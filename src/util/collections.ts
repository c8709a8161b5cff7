export function byText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function sortedSet<T extends string | number>(items: Iterable<T>): T[] {
  return [...new Set(items)].sort((a, b) => (a < b ? -1 : 1));
}

/** Drops members that are undefined, so that data compares equal after a trip through JSON. */
export function compact<T extends object>(data: T): T {
  const kept: Partial<T> = {};
  for (const name in data) if (data[name] !== undefined) kept[name] = data[name];
  return kept as T;
}

export function flag(value: boolean): true | undefined {
  return value ? true : undefined;
}

export function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}
