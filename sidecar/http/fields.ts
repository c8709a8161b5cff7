/** Header lists are names and values in turn, which keeps their order, case and repeats at no cost. */

export const UNKNOWN_LENGTH = -1;

/** The header section of a message, sorted in one pass into what is forwarded and what the sidecar needs. */
export class Fields {
  /** End-to-end headers, without `Host`, the framing and Keyshift's own. */
  headers: string[] = [];
  /** The `Keyshift-*` headers. */
  keyshift: string[] | undefined = undefined;
  host: string | undefined = undefined;
  contentType: string | undefined = undefined;
  /** The content codings, in lower case. */
  encoding: string | undefined = undefined;
  length = UNKNOWN_LENGTH;
  /** The transfer codings, in lower case. */
  transfer: string | undefined = undefined;
  label: string | undefined = undefined;
  speaks: string | undefined = undefined;
  /** Whether a header may name a URL. */
  hasLinks = false;
  hasTrailer = false;
  /** Whether a request may ask for a part or a coding that a converter cannot read. */
  negotiates = false;

  constructor(raw: readonly string[]) {
    let perHop: string | undefined;
    for (let index = 0; index < raw.length; index += 2) {
      const name = raw[index] as string;
      const value = raw[index + 1] as string;
      const lower = name.toLowerCase();
      if (lower === "connection") {
        if (value !== "keep-alive" && value !== "close") perHop = joined(perHop, value);
      } else if (this.#note(lower, value)) {
        if (!lower.startsWith("keyshift-")) this.headers.push(name, value);
        else if (this.keyshift === undefined) this.keyshift = [name, value];
        else this.keyshift.push(name, value);
      }
    }
    // RFC 9110, section 7.6.1.
    if (perHop !== undefined) this.headers = without(this.headers, new Set(tokensOf(perHop)));
  }

  /** Returns whether the header goes beyond this hop. */
  #note(name: string, value: string): boolean {
    switch (name) {
      case "host":
        this.host = joined(this.host, value);
        return false;
      case "content-length":
        this.length = Number(value);
        return false;
      case "transfer-encoding":
        this.transfer = joined(this.transfer, value.toLowerCase());
        return false;
      case "keep-alive":
      case "proxy-connection":
      case "proxy-authorization":
      case "te":
      case "upgrade":
      case "expect":
        return false;
      case "content-type":
        this.contentType ??= value;
        return true;
      case "content-encoding":
        if (!/^(identity)?$/i.test(value)) this.encoding = joined(this.encoding, value.toLowerCase());
        return true;
      case "keyshift-label":
        this.label = joined(this.label, value);
        return true;
      case "keyshift-speaks":
        this.speaks = joined(this.speaks, value);
        return true;
      case "location":
      case "content-location":
      case "link":
        this.hasLinks = true;
        return true;
      case "trailer":
        this.hasTrailer = true;
        return true;
      case "range":
      case "accept-encoding":
        this.negotiates = true;
        return true;
      default:
        return true;
    }
  }

  /** The value of one of Keyshift's own headers. */
  own(name: string): string | undefined {
    return this.keyshift === undefined ? undefined : headerValue(this.keyshift, name.toLowerCase());
  }
}

function joined(earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}, ${value}`;
}

export function tokensOf(list: string): string[] {
  return list
    .toLowerCase()
    .split(",")
    .map((token) => token.trim())
    .filter((token) => token !== "");
}

/** Repeated lines are joined by commas. `name` is in lower case. */
export function headerValue(headers: readonly string[], name: string): string | undefined {
  let value: string | undefined;
  for (let index = 0; index < headers.length; index += 2) {
    const found = headers[index] as string;
    if (found.length === name.length && found.toLowerCase() === name) {
      value = joined(value, headers[index + 1] as string);
    }
  }
  return value;
}

/** Gives each header to `edit`, with its name in lower case. `undefined` removes it. */
export function edited(
  headers: readonly string[],
  edit: (name: string, value: string) => string | undefined,
): string[] {
  const result: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    const value = edit(name.toLowerCase(), headers[index + 1] as string);
    if (value !== undefined) result.push(name, value);
  }
  return result;
}

export function without(headers: readonly string[], names: ReadonlySet<string>): string[] {
  return edited(headers, (name, value) => (names.has(name) ? undefined : value));
}

/** Headers that describe the exact bytes of a body, and so are false once it is rewritten. */
export const OF_THE_BYTES: ReadonlySet<string> = new Set([
  "content-encoding",
  "content-md5",
  "digest",
  "content-digest",
  "repr-digest",
  "accept-ranges",
]);

export const TRAILER: ReadonlySet<string> = new Set(["trailer"]);

/** Latin-1 maps each byte to one character, so bytes outside ASCII are written back as they came. */
export function textOf(raw: readonly (Buffer | string)[]): string[] {
  return raw.map((part) => (typeof part === "string" ? part : part.toString("latin1")));
}

export function isJson(contentType: string | undefined): boolean {
  return contentType !== undefined && /^[^;]*[/+]json\s*(;|$)/i.test(contentType);
}

export function isSafe(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS" || method === "TRACE";
}
