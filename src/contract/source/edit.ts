// Edits YAML and JSON as text, so that comments and layout stay.
import { entriesOf, outline, type Span } from "./outline.js";
import { isNode } from "./values.js";

const PLAIN = /^(?!(?:true|false|null|yes|no|on|off|y|n)$)[A-Za-z_][\w.-]*$/i;

function scalar(text: string, json: boolean): string {
  return !json && PLAIN.test(text) ? text : JSON.stringify(text);
}

/** The line that gives a field or operation a key. */
export function keyLine(key: string): string {
  return `x-key: ${scalar(key, false)}`;
}

/** The offset of a span's first character, past the space, comments and anchor before it. */
function contentStart(text: string, span: Span): number {
  const lead = /(?:\s+|#[^\n]*|[&!][^\s,[\]{}]*)*/y;
  lead.lastIndex = span.start;
  return span.start + (lead.exec(text)?.[0].length ?? 0);
}

function nested(path: string[], value: string, json: boolean): string {
  const [name = "", ...rest] = path;
  return `${scalar(name, json)}: ${rest.length === 0 ? scalar(value, json) : `{ ${nested(rest, value, json)} }`}`;
}

function indented(names: string[], value: string, newline: string): string {
  const lines = names.map((name, depth) => `${"  ".repeat(depth)}${scalar(name, false)}:`);
  return `${lines.join(newline)} ${scalar(value, false)}${newline}`;
}

function newlineOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** A new section reads best at the end of the file, which works for a block mapping that is not indented. */
function canAppend(text: string, root: Span): boolean {
  const start = contentStart(text, root);
  return (
    text[start] !== "{" && (start === 0 || text[start - 1] === "\n") && text.slice(root.end).trim() === ""
  );
}

/** Puts a new first member into a mapping, in the mapping's own style. */
function insertMember(text: string, mapping: Span, member: (json: boolean) => string): string {
  const start = contentStart(text, mapping);
  const splice = (at: number, removed: number, added: string): string =>
    text.slice(0, at) + added + text.slice(at + removed);
  const newline = newlineOf(text);
  const alias = /^\*[^\s,[\]{}]+/.exec(text.slice(start, start + 500))?.[0];
  if (alias !== undefined) return splice(start, alias.length, `{ <<: ${alias}, ${member(false)} }`);
  const [first] = entriesOf(text, mapping);
  const json = /^\s*\{\s*"/.test(text);
  if (first === undefined) return splice(start + 1, 0, member(json));
  const at = contentStart(text, first.key);
  const before = text.slice(text.lastIndexOf("\n", at) + 1, at);
  if (text[start] !== "{") return splice(at, 0, `${member(false)}${newline}${" ".repeat(before.length)}`);
  return splice(at, 0, `${member(json)},${before.trim() === "" ? newline + before : " "}`);
}

/** Sets `names` to a text in the mapping that `path` leads to, making the mappings on the way that are missing. */
export function setMember(
  file: string,
  text: string,
  path: readonly string[],
  names: string[],
  value: string,
): string | undefined {
  let span: Span | undefined = outline(file, text);
  for (const segment of path) {
    span = Array.isArray(span?.value)
      ? span.children[Number(segment)]
      : span && entriesOf(text, span).find(({ name }) => name === segment)?.value;
  }
  for (const [index, name] of names.entries()) {
    if (span === undefined || !isNode(span.value)) return undefined;
    const inner: Span | undefined = entriesOf(text, span).find((entry) => entry.name === name)?.value;
    if (inner === undefined && path.length + index === 0 && canAppend(text, span)) {
      return (text.endsWith("\n") ? text : text + newlineOf(text)) + indented(names, value, newlineOf(text));
    }
    if (inner === undefined)
      return insertMember(text, span, (json) => nested(names.slice(index), value, json));
    const json = /^\s*\{\s*"/.test(text);
    const rest = names.slice(index + 1);
    if (inner.value === null)
      return `${text.slice(0, inner.start)} ${rest.length === 0 ? scalar(value, json) : `{ ${nested(rest, value, json)} }`}${text.slice(inner.start)}`;
    if (rest.length === 0)
      return (
        text.slice(0, contentStart(text, inner)) +
        scalar(value, json) +
        text.slice(inner.start + text.slice(inner.start, inner.end).trimEnd().length)
      );
    span = inner;
  }
  return undefined;
}
