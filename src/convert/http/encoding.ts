import { unescape as percentDecode } from "node:querystring";

export function encodeComponent(text: string): string {
  // The trip through a buffer mends lone surrogates, on which encodeURIComponent throws.
  return encodeURIComponent(Buffer.from(text).toString());
}

/** Bad escapes stay as they are. In a query or form, `+` is a space. */
export function decodeComponent(raw: string, plusIsSpace: boolean): string {
  return percentDecode(plusIsSpace ? raw.replaceAll("+", " ") : raw);
}

/** One `name=value` of a query, form or cookie, as it was written. The value is absent if there is no `=`. */
export interface RawPair {
  name: string;
  value?: string;
}

export function splitPairs(text: string, separator: string | RegExp): RawPair[] {
  return (text === "" ? [] : text.split(separator)).map((pair) => {
    const equals = pair.indexOf("=");
    return equals < 0 ? { name: pair } : { name: pair.slice(0, equals), value: pair.slice(equals + 1) };
  });
}

export function joinPairs(pairs: readonly RawPair[], separator: string): string {
  return pairs.map(({ name, value }) => (value === undefined ? name : `${name}=${value}`)).join(separator);
}
