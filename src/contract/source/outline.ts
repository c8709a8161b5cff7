import { isNode, jsonText, textOf } from "./values.js";
import { parseYaml } from "./yaml.js";

/** A value with its place in the text. Slower to build than the value, so only errors and edits use it. */
export interface Span {
  /** Offsets in the text. The start may lie before leading space and comments. */
  start: number;
  end: number;
  line: number;
  value: unknown;
  /** A list's items, or a mapping's keys and values in turn. */
  children: Span[];
}

export function outline(path: string, text: string): Span {
  const top: Span = { start: 0, end: text.length, line: 1, value: undefined, children: [] };
  const open = [top];
  parseYaml(
    path,
    text,
    (event, { position, line, result }) => {
      if (event === "open") {
        open.push({ start: position, end: position, line: line + 1, value: undefined, children: [] });
        return;
      }
      const span = Object.assign(open.pop() as Span, { end: position, value: result });
      // The parser first tries a value as a block mapping's key, and so reports it twice.
      const [only] = span.children;
      open
        .at(-1)
        ?.children.push(
          span.children.length === 1 && only !== undefined && only.value === result ? only : span,
        );
    },
    true,
  );
  return top.children.find((document) => document.value !== null) ?? top;
}

/** The keys of a mapping with their values. A key in `{ a, b }` has none. */
export function entriesOf(text: string, mapping: Span): { name: string; key: Span; value?: Span }[] {
  if (!isNode(mapping.value)) return [];
  const entries: { name: string; key: Span; value?: Span }[] = [];
  for (const child of mapping.children) {
    const last = entries.at(-1);
    const followsColon =
      last !== undefined && last.value === undefined && text.slice(last.key.end, child.start).includes(":");
    if (followsColon) last.value = child;
    else if (child.end > child.start) entries.push({ name: textOf(child.value) ?? "null", key: child });
  }
  return entries;
}

/** The line of the deepest part of the path that exists. */
export function lineAt(text: string, root: Span, path: readonly string[]): number {
  let line = root.line;
  let span: Span | undefined = root;
  for (const segment of path) {
    if (span === undefined) break;
    const entry: { key: Span; value?: Span } | undefined = entriesOf(text, span).find(
      ({ name }) => name === segment,
    );
    span = Array.isArray(span.value) ? span.children[Number(segment)] : entry?.value;
    line = (entry?.key ?? span)?.line ?? line;
  }
  return line;
}

const PROSE =
  /^(description|summary|title|examples?|externalDocs|info|tags|x-(?!key|enum-keys|enum-fallback|identity|read-with|nullable).*)$/;

/** The first key that is repeated with another value, outside the parts that only people read. */
export function conflictingKey(
  text: string,
  span: Span,
  holdsNames = false,
): { name: string; line: number } | undefined {
  const seen = new Map<string, unknown>();
  const entries = entriesOf(text, span).filter(({ name }) => holdsNames || !PROSE.test(name));
  for (const { name, key, value } of entries) {
    if (name !== "<<" && seen.has(name) && jsonText(seen.get(name)) !== jsonText(value?.value))
      return { name, line: key.line };
    seen.set(name, value?.value);
  }
  const inner = Array.isArray(span.value) ? span.children.map((value) => ({ name: "", value })) : entries;
  for (const { name, value } of inner) {
    const found =
      value &&
      conflictingKey(text, value, !holdsNames && /^(properties|schemas|definitions|headers)$/.test(name));
    if (found !== undefined) return found;
  }
  return undefined;
}
