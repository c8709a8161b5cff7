// An opened value is kept as an outline: its text, with a short marker in place of each part that streams. The
// kernel converts the outline, so renames, fills, moves and envelopes work as in a whole body, and the place of
// a marker in the result says what to write before that part.
import { randomBytes } from "node:crypto";
import { ConversionError } from "../api.js";
import { bytesOf, convertPiece, type PlacedValue } from "./frame.js";
import { endOfValue } from "./members.js";
import type { Placement } from "./placement.js";
import { NOTHING_SENT, rearrange, type Sent } from "./rearrange.js";

/** The elements of a list, the characters of a string, or a run of members that the plan does not mention. */
export type PartKind = "list" | "string" | "members";

export interface Part {
  kind: PartKind;
  /** The text between the outline so far and the part. */
  lead: string;
  /** The text that would close the objects around it. */
  closers: string;
  placement: Placement;
  /** The bytes that wait for it to stream. */
  waitingBytes: number;
  /** Asked when the value has ended: whether the part was given the right step. */
  wasRight(): boolean;
}

/** The outline is converted again for each part. A part must be worth that, or the work could be quadratic. */
const OUTLINE_PER_WAITING_BYTE = 16;
const SHORT_OUTLINE = 4096;

let secret: string | undefined;

/** No body holds a marker by chance, and none is ever sent. That of a list is white space, which no step changes. */
function markerFor(kind: PartKind, serial: number): string {
  secret ??= randomBytes(12).toString("hex");
  const id = secret + serial.toString(16).padStart(6, "0");
  // That of a string looks like a URL of an unknown scheme, so that it is not rewritten as a relative link.
  if (kind !== "list") return kind === "string" ? `x${id}:` : `"${id}":`;
  return `\r${BigInt(`0x${id}`).toString(2).replaceAll("0", " ").replaceAll("1", "\t")}\r`;
}

export class Envelope {
  readonly value: PlacedValue;
  readonly #checks: ((output: string) => boolean)[] = [];
  #outline = "";
  /** How much of the outline lies before the end of the last part. */
  #passed = 0;
  #markerBytes = 0;
  #sent: Sent = NOTHING_SENT;
  #looksStale = false;

  constructor(value: PlacedValue) {
    this.value = value;
  }

  get unsent(): string {
    return this.#outline.slice(this.#passed);
  }

  get unsentBytes(): number {
    return this.#outline.length - this.#passed;
  }

  /** Of the input that it keeps. */
  get size(): number {
    return this.#outline.length - this.#markerBytes;
  }

  append(text: string): void {
    this.#outline += text;
  }

  /** Writes all that comes before a part, and says whether the part is kept. Without an answer, it has to wait. */
  startPart(part: Part, forced: boolean): "kept" | "dropped" | undefined {
    const { kind, placement } = part;
    const worth = SHORT_OUTLINE + OUTLINE_PER_WAITING_BYTE * (this.unsentBytes + part.waitingBytes);
    const shouldWait =
      placement.isGuess || placement.isOutOfOrder || this.#looksStale || this.#outline.length > worth;
    if (shouldWait && !forced) return undefined;

    const marker = markerFor(kind, this.#checks.length);
    const outline = this.#outline + part.lead + marker + (kind === "members" ? "[]" : "");
    const converted = this.#tryConvert(
      outline + { list: "]", string: '"', members: "" }[kind] + part.closers,
      forced,
    );
    if (converted === undefined) return undefined;
    const isKept = converted.includes(marker);
    if (isKept) {
      if (placement.isDropped || converted.indexOf(marker) !== converted.lastIndexOf(marker))
        return undefined;
      const text = this.#inSentOrder(converted, placement.isOutOfOrder ? marker : undefined, marker);
      if (text === undefined) return undefined;
      const start = text.indexOf(marker);
      const end = start + marker.length;
      this.value.write?.(bytesOf(text.slice(this.#sent.length, start)));
      this.#sent = { text, length: kind === "members" ? endOfValue(text, end) : end };
    }
    this.#checks.push((output) => output.includes(marker) === isKept && (!isKept || part.wasRight()));
    this.#outline = outline;
    this.#passed = outline.length;
    this.#markerBytes += marker.length;
    return isKept ? "kept" : "dropped";
  }

  /** The value has ended. Writes the rest of it. */
  finish(): void {
    const converted = this.#convert(this.#outline, false);
    const text = this.#inSentOrder(converted, undefined, undefined);
    const isRight = this.value.conversion.isLenient || this.#checks.every((check) => check(converted));
    if (text === undefined || !isRight) {
      throw new ConversionError(
        "too-large",
        "A member of the JSON changes how a part before it converts, and that part was too large to hold.",
      );
    }
    this.value.write?.(bytesOf(text.slice(this.#sent.length)));
  }

  #convert(outline: string, trial: boolean): string {
    return convertPiece(this.value, this.value.conversion.program.entry(this.value.step), outline, trial);
  }

  /** A producer's new name for a field is refused only if the pinned name does not follow. */
  #tryConvert(outline: string, forced: boolean): string | undefined {
    try {
      return this.#convert(outline, true);
    } catch (error) {
      if (forced || !(error instanceof ConversionError) || error.fault !== "stale-pin") throw error;
      this.#looksStale = true;
      return undefined;
    }
  }

  /** The text in an order that begins with what was sent, has `next` follow at once, and has `later` unsent. */
  #inSentOrder(text: string, next: string | undefined, later: string | undefined): string | undefined {
    let conflicts = false;
    const ordered = rearrange(text, this.#sent, next, () => {
      conflicts = true;
    });
    const isUsable = later === undefined || ordered.includes(later, this.#sent.length);
    return isUsable && (!conflicts || this.value.conversion.isLenient) ? ordered : undefined;
  }
}
