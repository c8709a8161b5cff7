import type { StepId } from "../../plan/plan.js";
import type { Program } from "../program.js";

/** What all the frames of one stream share. */
export interface StreamConversion {
  readonly program: Program;
  /** Whether what cannot be converted passes as it is. */
  readonly isLenient: boolean;
  /** Converts complete JSON that lies within `depth` containers. A `trial` counts no fields. */
  convert(entry: number, parts: Buffer[], depth: number, trial?: boolean): Buffer;
}

/** Where a value stands in the stream. */
export interface Position {
  readonly conversion: StreamConversion;
  /** The containers around it. */
  readonly depth: number;
  /** Absent inside a value that is dropped, which is only checked. */
  readonly write: ((bytes: Buffer) => void) | undefined;
  /** Outside the elements of lists, a value is opened without waiting for it to grow large. */
  readonly isEager: boolean;
}

/** A value with the step that converts it. */
export interface PlacedValue extends Position {
  readonly step: StepId | undefined;
}

export interface Opened {
  frame: Frame;
  /** The bytes that were used, up to and including the opening bracket or quote. */
  length: number;
}

/**
 * A value that has been opened, so that its children are converted before it ends. `forced` says that the limit
 * on held bytes is reached, so a guess or another order of members is better than waiting.
 */
export interface Frame {
  readonly kind: "sequence" | "list" | "object" | "string";
  readonly isEager: boolean;
  /** Input that it has taken and not written yet. */
  readonly unsent: string;
  readonly unsentBytes: number;
  /** Whether a pause here, with nothing pending, is one between the items of a stream. */
  readonly isBetweenItems: boolean;
  /** All the bytes that it keeps. */
  readonly heldBytes: number;
  /** Converts some of the pending bytes, of which the first `complete` are whole children. Returns how many. */
  take(bytes: Buffer, complete: number, forced: boolean): number;
  /** Opens the unfinished child with which the pending bytes begin, if that is possible. */
  open(bytes: Buffer, forced: boolean): Opened | undefined;
  /** Takes the last bytes, with the closing bracket or quote. */
  close(bytes: Buffer): void;
}

export function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

export function bytesOf(text: string): Buffer {
  return Buffer.from(text, "latin1");
}

export function convertPiece(
  { conversion, depth }: Position,
  entry: number,
  text: string,
  trial = false,
): string {
  return conversion.convert(entry, [bytesOf(text)], depth, trial).toString("latin1");
}
