// Many servers accept bytes outside ASCII in a request's target, but Node's parser has no mode that does.
// So when it stops at one, a new parser reads the request again with those bytes percent-encoded.
// The sidecar works with that form, and puts the bytes back when it sends the request on.
import type { Socket } from "node:net";

/** The bytes that a caller sent raw, as Latin-1, by their percent-encoded form. */
export type RawBytes = ReadonlyMap<string, string>;

const RAW_RUN = /[\x80-\xff]+/g;
const ENCODED_RUN = /(?:%[89A-F][0-9A-F])+/g;
const LINE_FEED = 10;

/** Whether the parser stopped at such a byte, in a packet that holds the request from its start. */
export function stoppedAtRawByte(packet: Buffer, position: number): boolean {
  return /^[\r\n]*[A-Z-]+ (\/|https?:)[!-~]*[\x80-\xff]$/.test(packet.toString("latin1", 0, position + 1));
}

function encodeLine(line: string): { encoded: string; rawBytes: RawBytes } {
  const rawBytes = new Map<string, string>();
  const encoded = line.replace(RAW_RUN, (run) => {
    const escapes = Buffer.from(run, "latin1").toString("hex").toUpperCase().replace(/../g, "%$&");
    // Text that the caller also sent encoded could not be told apart later, so all of it stays encoded.
    if (!line.includes(escapes)) rawBytes.set(escapes, run);
    return escapes;
  });
  return { encoded, rawBytes };
}

/** Waits for the end of the request's first line, and leaves all that came unread on the paused socket, encoded. */
export function encodeRawTarget(
  socket: Socket,
  packet: Buffer,
  limits: { maxBytes: number; timeoutMs: number },
  done: (rawBytes: RawBytes) => void,
): void {
  const hangUp = (): void => void socket.destroy();
  let received = Buffer.alloc(0);
  const onData = (chunk: Buffer): void => {
    received = Buffer.concat([received, chunk]);
    const text = received.toString("latin1");
    const lineEnd = received.indexOf(LINE_FEED, text.search(RAW_RUN));
    if (lineEnd === -1 && received.length <= limits.maxBytes) return;
    const end = lineEnd === -1 ? text.length : lineEnd;
    const { encoded, rawBytes } = encodeLine(text.slice(0, end));
    socket.setTimeout(0, hangUp).off("end", hangUp).off("data", onData).pause();
    socket.unshift(Buffer.from(encoded + text.slice(end), "latin1"));
    // The old parser may still be on the stack.
    setImmediate(done, rawBytes);
  };
  socket.setTimeout(limits.timeoutMs, hangUp).once("end", hangUp).on("data", onData).resume();
  onData(packet);
}

export function withRawBytes(target: string, rawBytes: RawBytes): string {
  return target.replace(ENCODED_RUN, (escapes) => rawBytes.get(escapes) ?? escapes);
}
