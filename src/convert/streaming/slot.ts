import type { Envelope } from "./envelope.js";
import type { Frame, PlacedValue } from "./frame.js";
import type { Placement } from "./placement.js";

/** The place of an opened value in an envelope's outline. */
export interface OutlineSlot {
  readonly envelope: Envelope;
  readonly isOutermost: boolean;
  /** The containers around it, in the whole stream. */
  readonly depth: number;
  /** Its name and what stands around that. */
  readonly lead: string;
  /** The text that would close the objects around it. */
  closers(): string;
  place(): Placement;
}

/** How a frame opens its children. `bytes` begin with the child's first. */
export interface Opener {
  inSlot(slot: OutlineSlot, bytes: Buffer, forced: boolean): Frame | undefined;
  /** For a child that converts the same whatever stands around it. */
  alone(value: PlacedValue, bytes: Buffer, forced: boolean): Frame | undefined;
}

export abstract class SlotFrame {
  protected readonly slot: OutlineSlot;

  constructor(slot: OutlineSlot) {
    this.slot = slot;
  }

  get unsent(): string {
    return this.slot.envelope.unsent;
  }

  get unsentBytes(): number {
    return this.slot.envelope.unsentBytes;
  }

  get heldBytes(): number {
    return this.slot.isOutermost ? this.slot.envelope.size : 0;
  }

  close(bytes: Buffer): void {
    this.slot.envelope.append(bytes.toString("latin1"));
    if (this.slot.isOutermost) this.slot.envelope.finish();
  }
}
