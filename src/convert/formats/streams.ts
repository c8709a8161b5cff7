// NDJSON, JSON sequences and server-sent events, converted item by item as they arrive.

import { ConversionError, type ConvertContext, type ItemStream } from "../api.js";
import { parseRaw, type RawObject, rawBytes, textOfRaw } from "../raw-json.js";

export type ConvertItem = (item: Buffer) => Buffer | undefined;

/** Splits a stream into lines and holds back what is not yet complete. Text has one character for each byte. */
abstract class LineStream implements ItemStream {
  #partial = "";
  protected held = "";
  readonly #lineEnd: RegExp;
  readonly #convertItem: ConvertItem;
  protected readonly context: ConvertContext;

  constructor(lineEnd: RegExp, convertItem: ConvertItem, context: ConvertContext) {
    this.#lineEnd = lineEnd;
    this.#convertItem = convertItem;
    this.context = context;
  }

  push(chunk: Buffer): Buffer {
    const text = chunk.toString("latin1");
    let output = "";
    let start = 0;
    for (const { index, 0: ending } of text.matchAll(this.#lineEnd)) {
      output += this.line(this.#withinLimit(this.#partial + text.slice(start, index)), ending);
      this.#partial = "";
      start = index + ending.length;
    }
    this.#partial = this.#withinLimit(this.#partial + text.slice(start));
    return Buffer.from(output, "latin1");
  }

  end(): Buffer {
    return Buffer.from(this.rest(this.#partial), "latin1");
  }

  protected convert(item: string): string {
    return this.#convertItem(Buffer.from(item, "latin1"))?.toString("latin1") ?? item;
  }

  protected abstract line(text: string, ending: string): string;
  protected abstract rest(text: string): string;

  #withinLimit(line: string): string {
    if (this.held.length + line.length <= this.context.maxItemBytes) return line;
    throw new ConversionError(
      "too-large",
      `An item of the stream is larger than the limit of ${this.context.maxItemBytes} bytes.`,
    );
  }
}

export class NdjsonStream extends LineStream {
  constructor(convertItem: ConvertItem, context: ConvertContext) {
    super(/\n/g, convertItem, context);
  }

  protected line(text: string, ending: string): string {
    return (/^[ \t\r]*$/.test(text) ? text : this.convert(text)) + ending;
  }

  protected rest(text: string): string {
    return this.line(text, "");
  }
}

function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

const RECORD_SEPARATOR = "\x1e";

/** RFC 7464. An item may span lines, and must not wait for the next one's separator. */
export class JsonSequenceStream extends LineStream {
  constructor(convertItem: ConvertItem, context: ConvertContext) {
    super(new RegExp(`[\n${RECORD_SEPARATOR}]`, "g"), convertItem, context);
  }

  protected line(text: string, ending: string): string {
    if (ending === RECORD_SEPARATOR) return this.rest(text) + ending;
    // Only the first line or an unindented closing one is tried as the end, which keeps the work linear.
    const mayEnd = this.held === "" || /^[\]}]\s*$/.test(text);
    if (mayEnd && isJsonText(this.held + text)) return this.rest(text) + ending;
    this.held += text + ending;
    return "";
  }

  protected rest(text: string): string {
    const item = this.held + text;
    this.held = "";
    return item.trim() === "" ? item : this.convert(item);
  }
}

interface Line {
  text: string;
  ending: string;
}

const DATA_FIELD = /^(?:\xef\xbb\xbf)?data(?:: ?|$)/;

export class EventStream extends LineStream {
  /** The first line of an event that must be held back. */
  protected opening = DATA_FIELD;
  #lines: Line[] = [];
  #endedInReturn = false;

  constructor(convertItem: ConvertItem, context: ConvertContext) {
    super(/\r\n|\n|\r/g, convertItem, context);
  }

  protected line(text: string, ending: string): string {
    // A CRLF that is split across chunks is one line break.
    const completesBreak = this.#endedInReturn && text === "" && ending === "\n";
    this.#endedInReturn = ending === "\r";
    const last = this.#lines.at(-1);
    // Comments keep a quiet stream alive, so nothing is held back before there is data.
    if (last === undefined && !this.opening.test(text)) return text + ending;
    if (text === "" && !completesBreak) return this.#dispatch() + ending;
    this.held += text + ending;
    if (last !== undefined && completesBreak) last.ending += ending;
    else this.#lines.push({ text, ending });
    return "";
  }

  protected rest(text: string): string {
    return (text === "" ? "" : this.line(text, "")) + this.#dispatch();
  }

  #dispatch(): string {
    const lines = this.#lines;
    [this.#lines, this.held] = [[], ""];
    const data = lines
      .filter(({ text }) => DATA_FIELD.test(text))
      .map(({ text }) => text.replace(DATA_FIELD, ""));
    const converted = data.length === 0 ? lines : this.convertEvent(lines, data.join("\n"));
    return converted.map(({ text, ending }) => text + ending).join("");
  }

  /** Streams mix JSON with plain markers such as `[DONE]`, which pass as they are. */
  protected convertEvent(lines: Line[], data: string): Line[] {
    try {
      const converted = this.convert(data);
      return converted === data ? lines : withData(lines, converted);
    } catch (error) {
      if (error instanceof ConversionError && error.fault === "malformed") return lines;
      throw error;
    }
  }
}

/** Puts the data where the first data line stood. */
function withData(lines: Line[], data: string): Line[] {
  const first = lines.find(({ text }) => DATA_FIELD.test(text));
  return lines.flatMap((line) => {
    if (line !== first) return DATA_FIELD.test(line.text) ? [] : [line];
    const field = DATA_FIELD.exec(line.text)?.[0].replace(/data$/, "data:") ?? "";
    return [{ ...line, text: field + data.split(/\r\n|\n|\r/).join(`${line.ending || "\n"}data: `) }];
  });
}

const EVENT_FIELD = /^(?:\xef\xbb\xbf)?(data|event|id|retry)(?:: ?|$)/;

/** Converts each event as the object that OpenAPI 3.2 describes, so that its name can pick the data's schema. */
export class WholeEventStream extends EventStream {
  protected override opening = EVENT_FIELD;

  protected override convertEvent(lines: Line[], data: string): Line[] {
    const values = new Map(
      lines.map(({ text }) => [EVENT_FIELD.exec(text)?.[1], text.replace(EVENT_FIELD, "")]),
    );
    const isText = !isJsonText(data);
    const members = ["event", "id", "retry"].flatMap((name) => {
      const value = values.get(name);
      if (value === undefined) return [];
      return `"${name}":${name === "retry" && /^[1-9]\d*$/.test(value) ? value : JSON.stringify(value)},`;
    });
    const event = `{${members.join("")}"data":${isText ? JSON.stringify(data) : data}}`;
    const converted = this.convert(event);
    if (converted === event) return lines;

    const result = parseRaw(Buffer.from(converted, "latin1"), this.context) as RawObject;
    const textOf = (name: string): string | undefined => {
      const text = textOfRaw(result.get(name)?.value);
      return text === undefined ? undefined : Buffer.from(text).toString("latin1");
    };
    const value = result.get("data")?.value;
    const written = isText ? textOf("data") : value && rawBytes(value).toString("latin1");
    const name = textOf("event")?.replace(/[\r\n]/g, " ");
    const renamed = lines.map((line) => {
      const [field = "", kind] = EVENT_FIELD.exec(line.text) ?? [];
      const isRenamed = kind === "event" && name !== undefined && name !== values.get("event");
      return isRenamed ? { ...line, text: field.replace(/event$/, "event:") + name } : line;
    });
    return written === undefined || written === data ? renamed : withData(renamed, written);
  }
}
