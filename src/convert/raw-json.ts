// JSON as a tree whose leaves keep their exact bytes, for edits that are no part of the hot path.
import type { ConvertContext } from "./api.js";
import { convertJson } from "./json.js";
import { Program } from "./program.js";

/** A scalar is its text, with one character for each byte. */
export type Raw = string | Raw[] | RawObject;

/** Members by name. A name that was read keeps its spelling. */
export type RawObject = Map<string, { spelling?: string; value: Raw }>;

const NO_STEPS = new Program([]);
const PUNCTUATION = /[\s,:\xef\xbb\xbf]*/y;
const BARE_SCALAR = /[^\s,\]}]+/y;

export function rawString(text: string): string {
  return Buffer.from(JSON.stringify(text)).toString("latin1");
}

/** What a string says, or the text of a number or boolean. Null and containers have none. */
export function textOfRaw(raw: Raw | undefined): string | undefined {
  if (typeof raw !== "string" || raw === "null") return undefined;
  return raw.startsWith('"') ? (JSON.parse(Buffer.from(raw, "latin1").toString()) as string) : raw;
}

export function parseRaw(body: Buffer, context: ConvertContext): Raw {
  // The kernel checks the syntax and the depth, so what follows can trust both.
  convertJson(NO_STEPS, 0, [body], context);
  const text = body.toString("latin1");
  let at = 0;
  const skip = (pattern: RegExp): void => {
    pattern.lastIndex = at;
    pattern.test(text);
    at = pattern.lastIndex;
  };
  const closes = (char: string): boolean => {
    skip(PUNCTUATION);
    return text[at] === char && ++at > 0;
  };
  const read = (): Raw => {
    skip(PUNCTUATION);
    const start = at++;
    if (text[start] === "[") {
      const items: Raw[] = [];
      while (!closes("]")) items.push(read());
      return items;
    }
    if (text[start] === "{") {
      const members: RawObject = new Map();
      while (!closes("}")) {
        const spelling = read() as string;
        members.set(textOfRaw(spelling) as string, { spelling, value: read() });
      }
      return members;
    }
    if (text[start] === '"') {
      while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
      at++;
    } else {
      at = start;
      skip(BARE_SCALAR);
    }
    return text.slice(start, at);
  };
  return read();
}

export function printRaw(raw: Raw): string {
  if (typeof raw === "string") return raw;
  if (Array.isArray(raw)) return `[${raw.map(printRaw).join(",")}]`;
  return `{${[...raw].map(([name, { spelling, value }]) => `${spelling ?? rawString(name)}:${printRaw(value)}`).join(",")}}`;
}

export function rawBytes(raw: Raw): Buffer {
  return Buffer.from(printRaw(raw), "latin1");
}

export function memberOf(raw: Raw | undefined, name: string): Raw | undefined {
  return raw instanceof Map ? raw.get(name)?.value : undefined;
}
