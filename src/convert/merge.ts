import type { Merge, MergeId } from "../plan/plan.js";
import type { ConvertContext } from "./api.js";
import { memberOf, printRaw, type Raw, rawBytes, textOfRaw } from "./raw-json.js";

function identityOf(element: Raw, field: string): string | undefined {
  const value = memberOf(element, field);
  return value === undefined || value === "null" ? undefined : (textOfRaw(value) ?? printRaw(value));
}

/** Completes `written`, in place, with the fields of `current` that its writer does not know. */
export function mergeInto(
  merges: readonly Merge[],
  id: MergeId,
  written: Raw | undefined,
  current: Raw | undefined,
  context: ConvertContext,
): void {
  const { take, into, entries, elements } = merges[id] as Merge;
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
      mergeInto(
        merges,
        elements.merge,
        element,
        stored.get(identityOf(element, elements.identity))?.pop(),
        context,
      );
  }
  if (!(written instanceof Map && current instanceof Map)) return;
  for (const { name, read, filled } of take) {
    const [own, value] = [memberOf(written, name), memberOf(current, read)];
    // A default that the converter filled in gives way. A value that the app sent does not.
    if (value === undefined || (own !== undefined && rawBytes(own).toString() !== filled)) continue;
    written.set(name, { value });
    context.counts.restored += 1;
  }
  for (const { name, read, merge, holder } of into) {
    const value: Raw | undefined = memberOf(written, name) ?? (holder && new Map());
    mergeInto(merges, merge, value, memberOf(current, read), context);
    if (value instanceof Map && value.size > 0 && !written.has(name)) written.set(name, { value });
  }
  if (entries === undefined) return;
  for (const [name, { value }] of written) {
    if (!entries.except.includes(name))
      mergeInto(merges, entries.merge, value, memberOf(current, name), context);
  }
}
