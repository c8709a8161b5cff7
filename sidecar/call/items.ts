import { Transform, type TransformCallback } from "node:stream";
import type { ItemStreamConverter } from "../../src/convert/api.js";
import { bodyError, type Side } from "../errors.js";
import { BROTLI_WINDOW_BYTES, decoderFor } from "../http/codings.js";
import type { Call } from "./call.js";

/**
 * A stream that decodes and converts NDJSON or events item by item, with back-pressure.
 * A bad item fails the call. Throws if the content coding cannot be decoded.
 */
export function convertItems(
  call: Call,
  side: Side,
  converter: ItemStreamConverter,
  encoding: string | undefined,
): Transform {
  const createDecoder = encoding === undefined ? undefined : decoderFor(encoding);
  if (encoding !== undefined && createDecoder === undefined) throw bodyError(side, "encoding");
  // The caller chooses the window, and keeps it for as long as it likes.
  if (side === "request" && encoding === "br" && !call.hold(BROTLI_WINDOW_BYTES))
    throw bodyError(side, "overloaded");
  const items = converter.open(call.flow.run);
  call.outcome = "adapted";
  let decoder: Transform | undefined;
  /** Roughly the bytes of the unfinished item, which the converter keeps. */
  let pending = 0;

  /** Returns whether the reader wants more. */
  const emit = (chunk: Buffer | undefined): boolean => {
    let more = true;
    call.proceed(() => {
      const converted = chunk === undefined ? items.end() : items.push(chunk);
      if (converted.length > 0) {
        call.release(pending);
        pending = 0;
        more = stream.push(converted);
      } else if (chunk !== undefined) {
        pending += chunk.length;
        if (!call.hold(chunk.length)) throw bodyError(side, "overloaded");
      }
    }, side);
    return more;
  };

  const startDecoder = (create: (first: Buffer) => Transform, first: Buffer): Transform => {
    const started = create(first);
    started.on("data", (chunk: Buffer) => emit(chunk) || started.pause());
    return started.on("error", () => call.fail(bodyError(side, "malformed")));
  };

  const stream: Transform = new Transform({
    transform(chunk: Buffer, _: string, done: TransformCallback): void {
      if (createDecoder === undefined) {
        emit(chunk);
        return void done();
      }
      decoder ??= startDecoder(createDecoder, chunk);
      decoder.write(chunk, () => done());
    },
    flush(done: TransformCallback): void {
      const finish = (): void => {
        emit(undefined);
        // A failed call must not look like a stream that ended well.
        if (!call.over) done();
      };
      if (decoder === undefined || decoder.readableEnded) finish();
      else decoder.once("end", finish).end();
    },
  });
  const read = stream._read;
  stream._read = (size: number): void => {
    decoder?.resume();
    read.call(stream, size);
  };
  stream.on("error", () => {}).once("close", () => decoder?.destroy());
  call.response.once("close", () => stream.destroy());
  return stream;
}
