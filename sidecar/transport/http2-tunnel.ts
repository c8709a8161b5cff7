// Carries an HTTP/2 connection byte for byte. No frame is decoded: their lengths are followed only so that
// a GOAWAY can be put between two of them, which is how a caller learns that the sidecar is stopping.
import type { Socket } from "node:net";
import { Transform, type TransformCallback } from "node:stream";
import type { Dial } from "./dialer.js";
import { splice } from "./tunnel.js";

/** What a client with prior knowledge sends first (RFC 9113, section 3.4). */
export const HTTP2_PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");

const FRAME_HEADER_BYTES = 9;
const GOAWAY_TYPE = 7;
/** HEADERS, PUSH_PROMISE and CONTINUATION. Nothing may come between those of one header block. */
const HEADER_TYPES = [1, 5, 9];
const END_HEADERS_FLAG = 4;
/** No error, and the highest stream id: every call that has begun is still served (RFC 9113, section 6.8). */
const GRACEFUL_GOAWAY = Buffer.from("000008070000000000" + "7fffffff" + "00000000", "hex");

/** Passes a server's frames on, and adds a GOAWAY at the first place after `goAway` where one is allowed. */
export class GoawayInserter extends Transform {
  readonly #header = Buffer.alloc(FRAME_HEADER_BYTES);
  #headerBytes = 0;
  #payloadLeft = 0;
  /** False at first too, as the server's SETTINGS must come before any other frame. */
  #mayFollowFrame = false;
  #goaway: "unwanted" | "due" | "sent" = "unwanted";

  goAway(): void {
    if (this.#goaway === "unwanted") this.#goaway = "due";
    if (this.#canInsert() && !this.writableEnded) this.#insert();
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    let passed = 0;
    for (let offset = 0; offset < chunk.length; ) {
      offset += this.#advance(chunk, offset);
      if (!this.#canInsert()) continue;
      this.push(chunk.subarray(0, offset));
      this.#insert();
      passed = offset;
    }
    done(null, passed < chunk.length ? chunk.subarray(passed) : undefined);
  }

  /** Moves to the end of the current header or payload, or of the chunk, and returns how far that was. */
  #advance(chunk: Buffer, offset: number): number {
    if (this.#payloadLeft > 0) {
      const skipped = Math.min(this.#payloadLeft, chunk.length - offset);
      this.#payloadLeft -= skipped;
      return skipped;
    }
    const copied = chunk.copy(this.#header, this.#headerBytes, offset);
    this.#headerBytes = (this.#headerBytes + copied) % FRAME_HEADER_BYTES;
    if (this.#headerBytes > 0) return copied;
    const type = this.#header.readUInt8(3);
    this.#payloadLeft = this.#header.readUIntBE(0, 3);
    this.#mayFollowFrame =
      !HEADER_TYPES.includes(type) || (this.#header.readUInt8(4) & END_HEADERS_FLAG) !== 0;
    // A later GOAWAY must not name a higher stream than the server's own did.
    if (type === GOAWAY_TYPE) this.#goaway = "sent";
    return copied;
  }

  #canInsert(): boolean {
    return this.#goaway === "due" && this.#mayFollowFrame && this.#headerBytes + this.#payloadLeft === 0;
  }

  #insert(): void {
    this.#goaway = "sent";
    this.push(GRACEFUL_GOAWAY);
  }
}

/** A caller's HTTP/2 connection, with all that it has sent still unread. */
export class Http2Tunnel {
  readonly socket: Socket;
  readonly #toCaller = new GoawayInserter();

  constructor(socket: Socket) {
    this.socket = socket;
  }

  /** If the server cannot be reached, the caller can only be told by hanging up. */
  join(dial: Dial, onFailure: (code: string | undefined) => void): void {
    dial((error, upstream) => {
      if (upstream !== null) return splice(this.socket, upstream, this.#toCaller);
      onFailure(error?.code);
      this.socket.destroy();
    });
  }

  /** Asks the caller to finish its calls, make new ones elsewhere, and close. */
  drain(): void {
    this.#toCaller.goAway();
  }
}
