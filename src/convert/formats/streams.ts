// NDJSON and server-sent events, converted item by item as they arrive.
import { ConversionError, type ConvertContext, type ItemStream } from "../api.js";

type ConvertItem = (item: Buffer) => Buffer | undefined;

/** Splits a stream into lines and holds back what is not yet complete. Text has one character for each byte. */
abstract class LineStream implements ItemStream {
  #partial = "";
  protected held = "";
  readonly #lineEnd: RegExp;
  readonly #convertItem: ConvertItem;
  readonly #context: ConvertContext;

  constructor(lineEnd: RegExp, convertItem: ConvertItem, context: ConvertContext) {
    this.#lineEnd = lineEnd;
    this.#convertItem = convertItem;
    this.#context = context;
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
    if (this.held.length + line.length <= this.#context.maxItemBytes) return line;
    throw new ConversionError(
      "too-large",
      `An item of the stream is larger than the limit of ${this.#context.maxItemBytes} bytes.`,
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

const DATA_FIELD = /^(?:\xef\xbb\xbf)?data(?:: ?|$)/;

export class EventStream extends LineStream {
  /** The lines of the event since its first data line. */
  #lines: { text: string; ending: string }[] = [];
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
    if (last === undefined && !DATA_FIELD.test(text)) return text + ending;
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
    const held = this.held;
    [this.#lines, this.held] = [[], ""];
    const [first] = lines;
    const data = lines
      .filter(({ text }) => DATA_FIELD.test(text))
      .map(({ text }) => text.replace(DATA_FIELD, ""))
      .join("\n");
    const converted = this.#convertData(data);
    if (first === undefined || converted === data) return held;
    const field = DATA_FIELD.exec(first.text)?.[0].replace(/data$/, "data:") ?? "";
    const others = lines
      .filter(({ text }) => !DATA_FIELD.test(text))
      .map(({ text, ending }) => text + ending);
    return field + converted.split("\n").join(`${first.ending}data: `) + first.ending + others.join("");
  }

  /** Streams mix JSON with plain markers such as `[DONE]`, which pass as they are. */
  #convertData(data: string): string {
    try {
      return this.convert(data);
    } catch (error) {
      if (error instanceof ConversionError && error.fault === "malformed") return data;
      throw error;
    }
  }
}
