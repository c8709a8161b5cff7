import type { ItemStream } from "../api.js";

/** NDJSON and JSON text sequences (RFC 7464): each record is JSON of its own, so a bad one does not affect the next. */
export class RecordStream implements ItemStream {
  readonly #separator: Buffer;
  readonly #convertWhole: (record: Buffer) => Buffer;
  readonly #open: () => ItemStream;
  /** The record that has begun in an earlier chunk. */
  #record: ItemStream | undefined;

  /** `convertWhole` is for a record that has come in one piece, and `open` for any other. */
  constructor(separator: string, convertWhole: (record: Buffer) => Buffer, open: () => ItemStream) {
    this.#separator = Buffer.from(separator);
    this.#convertWhole = convertWhole;
    this.#open = open;
  }

  get heldBytes(): number {
    return this.#record?.heldBytes ?? 0;
  }

  push(chunk: Buffer): Buffer {
    const output: Buffer[] = [];
    let start = 0;
    for (let end = chunk.indexOf(this.#separator); end >= 0; end = chunk.indexOf(this.#separator, start)) {
      const last = chunk.subarray(start, end);
      if (this.#record === undefined) output.push(this.#convertWhole(last));
      else output.push(this.#record.push(last), this.end());
      output.push(this.#separator);
      start = end + 1;
    }
    if (start < chunk.length) {
      this.#record ??= this.#open();
      output.push(this.#record.push(chunk.subarray(start)));
    }
    return Buffer.concat(output);
  }

  end(): Buffer {
    const rest = this.#record?.end() ?? Buffer.alloc(0);
    this.#record = undefined;
    return rest;
  }
}
