import type { JsonText } from "../model.js";

/** A mapping in a parsed file. */
export type Node = Record<string, unknown>;

/** A number whose spelling a JavaScript number would lose, such as `1.10` or a 64-bit id. */
export class Numeral {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  // With these two, js-yaml takes the text when a numeral is a mapping's key.
  get [Symbol.toStringTag](): string {
    return "Numeral";
  }

  toString(): string {
    return this.text;
  }
}

export function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Numeral);
}

export function nodeOf(value: unknown): Node {
  return isNode(value) ? value : {};
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** An own member, so that a name such as `constructor` is only a name. */
export function own(node: Node, name: string): unknown {
  return Object.hasOwn(node, name) ? node[name] : undefined;
}

/** A scalar as it was written: people leave the quotes off names that look like numbers. */
export function textOf(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  return typeof value === "number" || typeof value === "boolean" || value instanceof Numeral
    ? String(value)
    : undefined;
}

export function numberOf(value: unknown): number | undefined {
  const text = typeof value === "boolean" ? undefined : textOf(value)?.trim();
  return text !== undefined && text !== "" && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

export function isTrue(value: unknown): boolean {
  return value === true || value === "true";
}

export function byText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function sortedSet<T extends string | number>(items: Iterable<T>): T[] {
  return [...new Set(items)].sort((a, b) => (a < b ? -1 : 1));
}

/** One spelling for each value: members in order, and whole numbers with every digit. */
export function jsonText(value: unknown): JsonText {
  if (value instanceof Numeral) {
    return /^[-+]?\d+$/.test(value.text) ? BigInt(value.text).toString() : JSON.stringify(Number(value.text));
  }
  if (Array.isArray(value)) return `[${value.map(jsonText).join(",")}]`;
  if (!isNode(value)) return JSON.stringify(value ?? null);
  const members = sortedSet(Object.keys(value)).map(
    (name) => `${JSON.stringify(name)}:${jsonText(value[name])}`,
  );
  return `{${members.join(",")}}`;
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
