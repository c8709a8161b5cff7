import { isAtLeast, type Level } from "../plan/level.js";
import { compact } from "../util/collections.js";
import type { Finding, RenameHint } from "./finding.js";
import { CONSTRAINT_RULES } from "./rules/constraints.js";
import { MESSAGE_RULES } from "./rules/messages.js";
import { CALL_RULES } from "./rules/operations.js";
import type { Rule } from "./rules/rule.js";
import { VALUE_RULES } from "./rules/values.js";

/** The catalogue of all that comparing two contracts can find. */
export const RULES: Record<RuleId, Rule> = {
  ...VALUE_RULES,
  ...CONSTRAINT_RULES,
  ...CALL_RULES,
  ...MESSAGE_RULES,
};
export type RuleId =
  | keyof typeof VALUE_RULES
  | keyof typeof CONSTRAINT_RULES
  | keyof typeof CALL_RULES
  | keyof typeof MESSAGE_RULES;

export interface Location {
  file: string;
  line: number;
}

/** A finding as the walk meets it, before it is known which operations it reaches. */
export interface RawFinding {
  rule: RuleId;
  message: string;
  /** Notes with the same topic are one change, seen from several places or from both directions. */
  topic: string;
  field?: string;
  at?: Location;
  hint?: RenameHint;
}

export function levelOf(note: RawFinding): Level {
  return RULES[note.rule].level;
}

const ITEMS_SHOWN = 6;

export function listed(items: readonly string[]): string {
  const more = items.length - ITEMS_SHOWN;
  return items.slice(0, ITEMS_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Gathers notes into one finding for each change, at its worst level. */
export class FindingCollector {
  readonly #changes = new Map<string, { note: RawFinding; operations: Set<string> }>();

  add(note: RawFinding, operation?: string): void {
    let change = this.#changes.get(note.topic);
    if (change === undefined) {
      change = { note, operations: new Set() };
      this.#changes.set(note.topic, change);
    } else if (change.note !== note && !isAtLeast(levelOf(change.note), levelOf(note))) change.note = note;
    if (operation !== undefined) change.operations.add(operation);
  }

  findings(): Finding[] {
    return [...this.#changes.values()].map(({ note: { rule, message, field, at, hint }, operations }) => {
      const fix =
        hint === undefined
          ? RULES[rule].fix
          : `This looks like a rename. If it is, put \`${hint.line}\` on ${hint.on}.`;
      return compact({
        rule,
        level: RULES[rule].level,
        message,
        fix,
        operations: [...operations],
        field,
        ...at,
        hint,
      });
    });
  }
}
