import type { Merge, MergeId, Take } from "../plan/plan.js";
import type { FieldCounts, PlaceholderSet } from "./api.js";
import { memberOf, printRaw, type Raw, rawBytes, textOfRaw } from "./raw-json.js";

function identityOf(element: Raw, field: string): string | undefined {
  const value = memberOf(element, field);
  return value === undefined || value === "null" ? undefined : (textOfRaw(value) ?? printRaw(value));
}

/** The merges of a plan, and what decides which of their fields are taken. */
export interface MergeContext {
  merges: readonly Merge[];
  placeholders: PlaceholderSet;
  /** Whether the converter filled in a default. If not, a value that equals one is the app's own. */
  defaulted: boolean;
  counts: FieldCounts;
}

/** Whether a member of the write was made up, by the converter now or in a response before. */
function isInvented({ filled, placeholder }: Take, own: Raw, context: MergeContext): boolean {
  if (placeholder !== undefined) return context.placeholders.has(placeholder);
  return context.defaulted && rawBytes(own).toString() === filled;
}

/** Whether `mergeInto` could change `written`, given the right record. */
export function isIncomplete(id: MergeId, written: Raw | undefined, context: MergeContext): boolean {
  const { take, into, entries, elements } = context.merges[id] as Merge;
  if (Array.isArray(written))
    return elements !== undefined && written.some((item) => isIncomplete(elements.merge, item, context));
  if (!(written instanceof Map)) return false;
  const lacks = (field: Take): boolean => {
    const own = memberOf(written, field.name);
    return own === undefined
      ? !field.optional && field.placeholder === undefined
      : isInvented(field, own, context);
  };
  return (
    take.some(lacks) ||
    into.some(({ name, merge, holder }) =>
      isIncomplete(merge, memberOf(written, name) ?? (holder && new Map()), context),
    ) ||
    (entries !== undefined &&
      [...written].some(
        ([name, { value }]) => !entries.except.includes(name) && isIncomplete(entries.merge, value, context),
      ))
  );
}

/** Completes `written`, in place, with the fields of `current` that its writer has not set. */
export function mergeInto(
  id: MergeId,
  written: Raw | undefined,
  current: Raw | undefined,
  context: MergeContext,
): void {
  const { take, into, entries, elements } = context.merges[id] as Merge;
  if (elements !== undefined && Array.isArray(written) && Array.isArray(current)) {
    // Elements that share an identity are matched in order.
    const stored = new Map<string | undefined, Raw[]>();
    for (const element of current.toReversed()) {
      const identity = identityOf(element, elements.identity);
      if (identity === undefined) continue;
      if (!stored.has(identity)) stored.set(identity, []);
      stored.get(identity)?.push(element);
    }
    for (const element of written)
      mergeInto(elements.merge, element, stored.get(identityOf(element, elements.identity))?.pop(), context);
  }
  if (!(written instanceof Map && current instanceof Map)) return;
  for (const field of take) {
    const [own, value] = [memberOf(written, field.name), memberOf(current, field.read)];
    const isPlaceholder = field.placeholder !== undefined;
    if (own === undefined ? isPlaceholder : !isInvented(field, own, context)) continue;
    if (value !== undefined) written.set(field.name, { value });
    else if (isPlaceholder) written.delete(field.name);
    else continue;
    context.counts.restored += 1;
  }
  for (const { name, read, merge, holder } of into) {
    const value: Raw | undefined = memberOf(written, name) ?? (holder && new Map());
    mergeInto(merge, value, memberOf(current, read), context);
    if (value instanceof Map && value.size > 0 && !written.has(name)) written.set(name, { value });
  }
  if (entries === undefined) return;
  for (const [name, { value }] of written) {
    if (!entries.except.includes(name)) mergeInto(entries.merge, value, memberOf(current, name), context);
  }
}
