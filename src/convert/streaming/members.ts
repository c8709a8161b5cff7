// Finds the members in the text of a JSON object. Text has one character for each byte, and the kernel checks it.
import { ConversionError } from "../api.js";

export interface MemberHead {
  /** Where the member before it ends, so the comma between them is this one's. */
  start: number;
  nameStart: number;
  valueStart: number;
  name: string;
}

export interface MemberSpan extends MemberHead {
  end: number;
}

const HEAD = /([ \t\r\n,]*)("[^"\\]*(?:\\.[^"\\]*)*")[ \t\r\n]*:[ \t\r\n]*/y;
const SCALAR = /[^ \t\r\n,\]}]*/y;
const STRUCTURE = /["[\]{}]/g;

export function malformedJson(): ConversionError {
  return new ConversionError("malformed", "The JSON is malformed.");
}

/** The string that a quoted text stands for. */
export function decodeString(quoted: string): string {
  if (!/[\\\x80-\xff]/.test(quoted)) return quoted.slice(1, -1);
  try {
    return JSON.parse(Buffer.from(quoted, "latin1").toString()) as string;
  } catch {
    throw malformedJson();
  }
}

function endOfString(text: string, quote: number): number {
  for (let at = text.indexOf('"', quote + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === "\\") backslashes += 1;
    if (backslashes % 2 === 0) return at + 1;
  }
  return text.length;
}

export function endOfValue(text: string, start: number): number {
  if (!/["[{]/.test(text[start] ?? "")) {
    SCALAR.lastIndex = start;
    return SCALAR.test(text) ? SCALAR.lastIndex : start;
  }
  let at = start;
  let depth = 0;
  do {
    STRUCTURE.lastIndex = at;
    if (!STRUCTURE.test(text)) return text.length;
    at = STRUCTURE.lastIndex;
    const char = text[at - 1];
    if (char === '"') at = endOfString(text, at - 1);
    else depth += char === "[" || char === "{" ? 1 : -1;
  } while (depth > 0);
  return at;
}

export function memberHeadAt(text: string, start: number): MemberHead | undefined {
  HEAD.lastIndex = start;
  const [all, gap = "", quoted = ""] = HEAD.exec(text) ?? [];
  if (all === undefined) return undefined;
  return { start, nameStart: start + gap.length, valueStart: start + all.length, name: decodeString(quoted) };
}

/** The members from `from` on, up to the first thing that is none. */
export function membersOf(text: string, from: number): MemberSpan[] {
  const members: MemberSpan[] = [];
  for (let head = memberHeadAt(text, from); head !== undefined; ) {
    const { start, nameStart, valueStart, name } = head;
    const end = endOfValue(text, valueStart);
    members.push({ start, nameStart, valueStart, name, end });
    head = memberHeadAt(text, end);
  }
  return members;
}
