import type { StepId } from "../../plan/plan.js";
import { type Frame, isSpace, type Opened, type Position } from "./frame.js";
import { malformedJson } from "./members.js";
import { OPENER } from "./open.js";

const BYTE_ORDER_MARK = /^\xef\xbb\xbf[ \t\r\n]*/;
const LINE_FEED = 0x0a;

/** Picks the step for a value at the top of a stream. */
export type StepOfValue = (isList: boolean) => StepId | undefined;

/** The top of a body: one value, or several in a row. */
export class SequenceFrame implements Frame {
  readonly kind = "sequence";
  readonly unsent = "";
  readonly unsentBytes = 0;
  readonly heldBytes = 0;
  readonly isBetweenItems = true;
  isEager: boolean;
  readonly #position: Position;
  readonly #stepOf: StepOfValue;
  #startsLine = true;

  constructor(position: Position, stepOf: StepOfValue) {
    this.isEager = position.isEager;
    this.#position = position;
    this.#stepOf = stepOf;
  }

  take(bytes: Buffer): number {
    let length = 0;
    while (isSpace(bytes[length])) length += 1;
    if (length > 0) {
      this.#startsLine ||= bytes.subarray(0, length).includes(LINE_FEED);
      this.#position.write?.(bytes.subarray(0, length));
      return length;
    }
    // A scalar on the line of another value is far more likely the rest of a broken document.
    const starts = this.#startsLine ? /^($|[[{"\-\dtfn\xef])/ : /^($|[[{])/;
    if (!starts.test(bytes.toString("latin1", 0, 1))) throw malformedJson();
    return 0;
  }

  open(bytes: Buffer, forced: boolean): Opened | undefined {
    const { start, step } = this.#valueIn(bytes);
    const first = bytes.toString("latin1", start, start + 1);
    if (first !== "[" && first !== "{" && !(forced && this.#position.conversion.isLenient && first === '"'))
      return undefined;
    this.#position.write?.(bytes.subarray(0, start));
    const frame = OPENER.alone(
      { ...this.#position, isEager: this.isEager, step },
      bytes.subarray(start),
      forced,
    );
    this.isEager = this.#startsLine = false;
    return frame && { frame, length: start + 1 };
  }

  /** Takes one whole value. The sequence goes on. */
  close(bytes: Buffer): void {
    const { conversion, write } = this.#position;
    write?.(conversion.convert(conversion.program.entry(this.#valueIn(bytes).step), [bytes], 0));
    this.isEager = false;
    this.#startsLine = bytes.at(-1) === LINE_FEED;
  }

  #valueIn(bytes: Buffer): { start: number; step: StepId | undefined } {
    const head = bytes.toString("latin1", 0, 64);
    const start = BYTE_ORDER_MARK.exec(head)?.[0].length ?? 0;
    return { start, step: this.#stepOf(head[start] === "[") };
  }
}
