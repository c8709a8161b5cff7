const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** With this bit set, a square bracket equals the curly one. */
const CURLY = 0x20;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const NO_BYTES = Buffer.alloc(0);
/** A buffer up to this size is used again, however little of it is needed. */
const REUSED_BYTES = 256 * 1024;

/**
 * The bytes of a JSON stream that are not converted yet. It finds where the children of the innermost open
 * container end. It looks only at quotes, brackets and commas, as the kernel checks all the rest.
 */
export class PendingInput {
  #bytes: Buffer = NO_BYTES;
  #start = 0;
  #end = 0;
  /** One past `#end` if the last byte began an escape. */
  #at = 0;
  #boundary = 0;
  #depth = 0;
  #inString = false;
  #inScalar = false;

  get length(): number {
    return this.#end - this.#start;
  }

  get isExhausted(): boolean {
    return this.#at >= this.#end;
  }

  /** Valid until the next `append`. */
  get scanned(): Buffer {
    return this.#bytes.subarray(this.#start, Math.min(this.#at, this.#end));
  }

  /** How many of the scanned bytes belong to children that have ended. */
  get completeLength(): number {
    return Math.max(this.#boundary - this.#start, 0);
  }

  append(chunk: Buffer): void {
    const needed = this.length + chunk.length;
    const isOversized = this.#bytes.length > Math.max(4 * needed, REUSED_BYTES);
    if (isOversized || this.#end + chunk.length > this.#bytes.length) {
      const isReused = !isOversized && needed + this.length <= this.#bytes.length;
      const bytes = isReused ? this.#bytes : Buffer.allocUnsafe(needed + (needed >> 1) + (this.length >> 1));
      this.#bytes.copy(bytes, 0, this.#start, this.#end);
      this.#bytes = bytes;
      this.#end -= this.#start;
      this.#at -= this.#start;
      this.#boundary = this.completeLength;
      this.#start = 0;
    }
    this.#end += chunk.copy(this.#bytes, this.#end);
  }

  consume(length: number): void {
    this.#start += length;
  }

  /** Removes and returns all that is pending, scanned or not. */
  drain(): Buffer {
    const rest = this.#bytes.subarray(this.#start, this.#end);
    this.#start = this.#end;
    return rest;
  }

  /** Scans again from the first pending byte, which is just inside a container or a string. */
  restart(inString: boolean): void {
    this.#at = this.#boundary = this.#start;
    this.#depth = 0;
    this.#inString = inString;
    this.#inScalar = false;
  }

  /**
   * Scans up to `most` further bytes. It stops early and returns true after the open container's closing
   * bracket or, with `single`, after one value.
   */
  scan(most: number, single: boolean): boolean {
    const bytes = this.#bytes;
    const end = Math.min(this.#at + most, this.#end);
    let at = this.#at;
    let depth = this.#depth;
    let inString = this.#inString;
    let stopped = false;
    while (at < end && !stopped) {
      if (inString) {
        while (at < end) {
          const char = bytes[at++];
          if (char === BACKSLASH) at += 1;
          else if (char === QUOTE) {
            inString = false;
            stopped = single && depth === 0;
            break;
          }
        }
        continue;
      }
      const char = bytes[at++] as number;
      if (char === QUOTE) inString = true;
      else if ((char | CURLY) === OPEN) depth += 1;
      else if ((char | CURLY) === CLOSE) {
        if (depth <= 1) this.#boundary = depth === 0 ? at - 1 : at;
        stopped = depth === 0 || (single && depth === 1);
        depth -= 1;
      } else if (depth > 0) continue;
      else if (char === COMMA && !single) this.#boundary = at - 1;
      else if (single && char <= 0x20) stopped = this.#inScalar;
      // Bytes outside ASCII may be a byte-order mark.
      else if (single && char < 0x80) this.#inScalar = true;
    }
    this.#at = at;
    this.#depth = depth;
    this.#inString = inString;
    return stopped;
  }
}
