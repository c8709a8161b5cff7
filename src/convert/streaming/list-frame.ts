import type { Step, StepId } from "../../plan/plan.js";
import { bytesOf, type Frame, isSpace, type Opened, type Position } from "./frame.js";
import { endOfValue, malformedJson } from "./members.js";
import { type Opener, type OutlineSlot, SlotFrame } from "./slot.js";

const OPEN_LIST = bytesOf("[");
const CLOSE_LIST = bytesOf("]");
const COMMA = 0x2c;

/** Converts a list's elements in batches, as they end. */
export class ListFrame extends SlotFrame implements Frame {
  readonly kind = "list";
  readonly isEager = false;
  readonly isBetweenItems = true;
  readonly #opener: Opener;
  readonly #inside: Position;
  /** The steps of a tuple's elements that are still to come. */
  readonly #prefix: { step?: StepId }[];
  readonly #items: StepId | undefined;
  readonly #batchEntry: number;
  #last: "bracket" | "element" | "comma" = "bracket";

  constructor(slot: OutlineSlot, opener: Opener, write: Position["write"], step: Step | undefined) {
    super(slot);
    const { conversion } = slot.envelope.value;
    const { prefix = [], items } = step?.op === "array" ? step : {};
    this.#opener = opener;
    this.#inside = { conversion, depth: slot.depth + 1, write, isEager: false };
    this.#prefix = [...prefix];
    this.#items = items;
    this.#batchEntry = conversion.program.entryOf({ op: "array", items });
  }

  take(bytes: Buffer, complete: number): number {
    const { conversion, depth, write } = this.#inside;
    const gap = this.#takeGap(bytes);
    if (gap > 0 || bytes.length === 0) return gap;
    if (this.#last === "element") throw malformedJson();
    if (complete === 0) return 0;
    let length = complete;
    if (this.#prefix.length === 0) {
      const batch = [OPEN_LIST, bytes.subarray(0, length), CLOSE_LIST];
      const converted = conversion.convert(this.#batchEntry, batch, depth - 1);
      write?.(converted.subarray(1, -1));
    } else {
      length = endOfValue(bytes.toString("latin1", 0, complete), 0);
      const entry = conversion.program.entry(this.#prefix.shift()?.step);
      const converted = conversion.convert(entry, [bytes.subarray(0, length)], depth);
      write?.(converted);
    }
    this.#last = "element";
    return length;
  }

  open(bytes: Buffer, forced: boolean): Opened | undefined {
    const step = this.#prefix.length > 0 ? this.#prefix[0]?.step : this.#items;
    const frame = this.#opener.alone({ ...this.#inside, step }, bytes, forced);
    if (frame === undefined) return undefined;
    this.#prefix.shift();
    this.#last = "element";
    return { frame, length: 1 };
  }

  override close(bytes: Buffer): void {
    if (this.#last === "comma") throw malformedJson();
    super.close(bytes);
  }

  /** What stands between elements goes on at once, as a reader may be waiting for the end of a line. */
  #takeGap(bytes: Buffer): number {
    let length = 0;
    while (isSpace(bytes[length])) length += 1;
    if (length === 0 && bytes[0] === COMMA) {
      if (this.#last !== "element") throw malformedJson();
      this.#last = "comma";
      length = 1;
    }
    if (length > 0) this.#inside.write?.(bytes.subarray(0, length));
    return length;
  }
}
