import type { Step } from "../../plan/plan.js";
import { bytesOf, convertPiece, type Frame, type Opened, type Position } from "./frame.js";
import { endOfValue, type MemberHead, malformedJson, memberHeadAt, membersOf } from "./members.js";
import { entryStep, placeMember, type Resolved, resolveStep } from "./placement.js";
import { planIndex } from "./plan-index.js";
import { type Opener, type OutlineSlot, SlotFrame } from "./slot.js";

/** How far into the pending bytes a member's value is looked for. */
const LONGEST_HEAD = 4096;
/** Stands for the members of a run that were written before, so that the next one's comma is handled. */
const EARLIER_MEMBER = '"":[]';

/** Members that follow each other and that the plan does not mention, such as the entries of a map. */
interface Run extends Position {
  /** The object's step, less all that concerns named members. */
  readonly step: Step | undefined;
  readonly entry: number;
  isEmpty: boolean;
}

function stepForRuns(step: Step | undefined): Step | undefined {
  if (step?.op !== "object") return undefined;
  const { patterns, others, dropsCarried } = step;
  return { op: "object", members: [], patterns, others, dropsCarried };
}

/** Adds the members that the plan mentions to the envelope's outline, and streams runs of the others. */
export class ObjectFrame extends SlotFrame implements Frame {
  readonly kind = "object";
  readonly isEager: boolean;
  readonly #opener: Opener;
  readonly #steps: readonly Step[];
  readonly #mentioned: ReadonlySet<string | undefined>;
  readonly #seen = new Map<string, string>();
  #run: Run | undefined;
  #isOpen = true;

  constructor(slot: OutlineSlot, opener: Opener) {
    super(slot);
    this.isEager = slot.envelope.value.isEager;
    this.#opener = opener;
    this.#steps = slot.envelope.value.conversion.program.steps;
    this.#mentioned = planIndex(this.#steps).names;
    slot.envelope.append(`${slot.lead}{`);
  }

  get isBetweenItems(): boolean {
    return this.#run !== undefined;
  }

  take(bytes: Buffer, complete: number, forced: boolean): number {
    const text = bytes.toString("latin1", 0, complete);
    const members = membersOf(text, 0);
    const end = members.at(-1)?.end ?? 0;
    if (/[^ \t\r\n]/.test(text.slice(end))) throw malformedJson();
    if (end === 0) return 0;

    const firstMentioned = members.find(({ name }) => this.#mentioned.has(name));
    if (this.#run !== undefined && firstMentioned !== members[0]) {
      const length = firstMentioned?.start ?? end;
      this.#writeRun(this.#run, this.#convertRun(this.#run, text.slice(0, length)));
      return length;
    }
    this.#run = undefined;
    const afterMentioned = members.slice(members.findLastIndex(({ name }) => this.#mentioned.has(name)) + 1);
    const first = afterMentioned.find(({ name }) => this.#mayStartRun(name));
    for (const { name, valueStart, end } of members) this.#see(name, text.slice(valueStart, end));
    this.slot.envelope.append(text.slice(0, first?.start ?? end));
    if (first === undefined) return end;
    const run = this.#startRun(text, first, end - first.start, forced);
    if (run === undefined) this.slot.envelope.append(text.slice(first.start, end));
    else this.#writeRun(run, this.#convertRun(run, text.slice(first.nameStart, end)));
    return end;
  }

  open(bytes: Buffer, forced: boolean): Opened | undefined {
    const text = bytes.toString("latin1", 0, LONGEST_HEAD);
    const head = memberHeadAt(text, 0);
    const first = head && text[head.valueStart];
    const opensStrings = forced && this.slot.envelope.value.conversion.isLenient;
    if (head === undefined || !(first === "{" || first === "[" || (first === '"' && opensStrings)))
      return undefined;

    const value = bytes.subarray(head.valueStart);
    const isInRun = this.#run === undefined ? this.#mayStartRun(head.name) : !this.#mentioned.has(head.name);
    const run = isInRun ? (this.#run ?? this.#startRun(text, head, bytes.length, forced)) : undefined;
    if (isInRun && run === undefined) return undefined;
    const frame = run
      ? this.#openInRun(run, text, head, value, forced)
      : this.#openInOutline(text, head, value, forced);
    return frame && { frame, length: head.valueStart + 1 };
  }

  override close(bytes: Buffer): void {
    this.#isOpen = false;
    super.close(bytes);
  }

  #see(name: string, value: string): void {
    if (this.#mentioned.has(name) && !this.#seen.get(name)) this.#seen.set(name, value);
  }

  #resolve(): Resolved {
    return resolveStep(this.#steps, this.slot.place(), "object", this.#seen, this.#isOpen);
  }

  #closers(): string {
    const expected = this.#resolve().expected.map((member) => `,${Buffer.from(member).toString("latin1")}`);
    return `${expected.join("")}}${this.slot.closers()}`;
  }

  #openInOutline(
    text: string,
    { name, valueStart }: MemberHead,
    value: Buffer,
    forced: boolean,
  ): Frame | undefined {
    this.#run = undefined;
    this.#see(name, "");
    const slot: OutlineSlot = {
      envelope: this.slot.envelope,
      isOutermost: false,
      depth: this.slot.depth + 1,
      lead: text.slice(0, valueStart),
      closers: () => this.#closers(),
      place: () => placeMember(this.#steps, this.#resolve(), this.#seen, name),
    };
    return this.#opener.inSlot(slot, value, forced);
  }

  /** The outline has a comma for a run's first member, so that must not be one that may be dropped. */
  #mayStartRun(name: string): boolean {
    if (this.#mentioned.has(name)) return false;
    const own = name.startsWith("#") ? this.#resolve().own : undefined;
    return own?.op !== "object" || own.dropsCarried === undefined;
  }

  #startRun(text: string, first: MemberHead, waitingBytes: number, forced: boolean): Run | undefined {
    const { envelope, depth } = this.slot;
    const object = this.#resolve();
    const step = stepForRuns(object.own);
    const fate = envelope.startPart(
      {
        kind: "members",
        lead: text.slice(first.start, first.nameStart),
        closers: this.#closers(),
        placement: placeMember(this.#steps, object, this.#seen, undefined),
        waitingBytes,
        wasRight: () => JSON.stringify(stepForRuns(this.#resolve().own)) === JSON.stringify(step),
      },
      forced,
    );
    if (fate === undefined) return undefined;
    const { conversion, write, isEager } = envelope.value;
    const kept = fate === "kept" ? { write, step } : { write: undefined, step: undefined };
    const entry = kept.step === undefined ? 0 : conversion.program.entryOf(kept.step);
    this.#run = { conversion, depth, isEager, ...kept, entry, isEmpty: true };
    return this.#run;
  }

  #convertRun(run: Run, members: string): string {
    if (run.isEmpty) return convertPiece(run, run.entry, `{${members}}`).slice(1, -1);
    const converted = convertPiece(run, run.entry, `{${EARLIER_MEMBER}${members}}`);
    return converted.slice(endOfValue(converted, converted.indexOf(":") + 1), -1);
  }

  #writeRun(run: Run, text: string): void {
    run.isEmpty = false;
    run.write?.(bytesOf(text));
  }

  #openInRun(run: Run, text: string, head: MemberHead, value: Buffer, forced: boolean): Frame | undefined {
    const lead = text.slice(run.isEmpty ? head.nameStart : 0, head.valueStart);
    // Converting the name with a stand-in for its value checks it, and shows whether the member is dropped.
    const isKept = this.#convertRun(run, `${lead}[]`) !== "";
    this.#writeRun(run, isKept ? lead : "");
    const step = isKept ? entryStep(run.step, head.name) : undefined;
    const { conversion, depth, isEager } = run;
    const write = isKept ? run.write : undefined;
    const frame = this.#opener.alone({ conversion, depth: depth + 1, write, isEager, step }, value, forced);
    if (frame === undefined) throw new Error("A value that stands alone could not be opened.");
    return frame;
  }
}
