import { Transform, type TransformCallback } from "node:stream";
import type { ItemStream, ItemStreamConverter } from "../../src/convert/api.js";
import { bodyError, type MessageKind } from "../errors.js";
import { BROTLI_WINDOW_BYTES, type CreateDecoder, decoderFor } from "./content-coding.js";
import type { Exchange } from "./exchange.js";

/** Decodes and converts NDJSON or server-sent events item by item, with back-pressure. A bad item fails the call. */
export class ItemTransform extends Transform {
  readonly #exchange: Exchange;
  readonly #message: MessageKind;
  readonly #items: ItemStream;
  readonly #createDecoder: CreateDecoder | undefined;
  #decoder: Transform | undefined;
  /** Roughly the bytes of the unfinished item, which the converter keeps. */
  #pendingBytes = 0;

  /** Throws if the content coding cannot be decoded. */
  constructor(
    exchange: Exchange,
    message: MessageKind,
    converter: ItemStreamConverter,
    encoding: string | undefined,
  ) {
    super();
    this.#createDecoder = encoding === undefined ? undefined : decoderFor(encoding);
    if (encoding !== undefined && this.#createDecoder === undefined) throw bodyError(message, "encoding");
    // A caller chooses the size of Brotli's window and how long its upload lasts, so the largest is reserved.
    if (message === "request" && encoding === "br" && !exchange.reserveBytes(BROTLI_WINDOW_BYTES)) {
      throw bodyError(message, "overloaded");
    }
    this.#exchange = exchange;
    this.#message = message;
    this.#items = converter.open(exchange.convertContext);
    exchange.recordOutcome("adapted");
    this.on("error", () => {}).once("close", () => this.#decoder?.destroy());
    exchange.downstream.output.once("close", () => this.destroy());
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    if (this.#createDecoder === undefined) {
      this.#convert(chunk);
      return void done();
    }
    this.#decoder ??= this.#listenTo(this.#createDecoder(chunk));
    this.#decoder.write(chunk, () => done());
  }

  override _flush(done: TransformCallback): void {
    const finish = (): void => {
      this.#convert(undefined);
      // A failed call must not look like a stream that ended well.
      if (!this.#exchange.finished) done();
    };
    if (this.#decoder === undefined || this.#decoder.readableEnded) finish();
    else this.#decoder.once("end", finish).end();
  }

  /** One compressed chunk may decode to very many, so the decoder has back-pressure of its own. */
  override _read(size: number): void {
    this.#decoder?.resume();
    super._read(size);
  }

  #listenTo(decoder: Transform): Transform {
    decoder.on("data", (chunk: Buffer) => this.#convert(chunk) || decoder.pause());
    return decoder.on("error", () => this.#exchange.fail(bodyError(this.#message, "malformed")));
  }

  /** Takes `undefined` at the end of the body. Returns whether the reader wants more. */
  #convert(chunk: Buffer | undefined): boolean {
    const exchange = this.#exchange;
    let wantsMore = true;
    exchange.run(() => {
      const converted = chunk === undefined ? this.#items.end() : this.#items.push(chunk);
      if (converted.length > 0) {
        exchange.releaseBytes(this.#pendingBytes);
        this.#pendingBytes = 0;
        wantsMore = this.push(converted);
      } else if (chunk !== undefined) {
        this.#pendingBytes += chunk.length;
        if (!exchange.reserveBytes(chunk.length)) throw bodyError(this.#message, "overloaded");
      }
    }, this.#message);
    return wantsMore;
  }
}
