import { sortedSet } from "../../util/collections.js";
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

export function exactNumber(text: string): number | Numeral {
  return String(Number(text)) === text ? Number(text) : new Numeral(text);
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
