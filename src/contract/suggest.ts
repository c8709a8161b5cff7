/** The Levenshtein distance. */
export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(
        Math.min(
          (next[j] as number) + 1,
          (row[j + 1] as number) + 1,
          (row[j] as number) + Number(a[i] !== b[j]),
        ),
      );
    }
    row = next;
  }
  return row[b.length] as number;
}

const CHOICES_SHOWN = 12;

/** A fix for a mistyped name: the nearest choice, or else the first few. */
export function suggest(name: string, choices: Iterable<string>): string {
  const all = [...new Set(choices)];
  if (all.length === 0) return "Remove it: there are none to choose from.";
  const [nearest] = all
    .map((choice) => ({
      choice,
      distance: editDistance(name.toLowerCase().slice(0, 200), choice.toLowerCase().slice(0, 200)),
    }))
    .sort((a, b) => a.distance - b.distance);
  if (nearest !== undefined && nearest.distance <= Math.max(2, name.length / 4))
    return `Did you mean "${nearest.choice}"?`;
  return `Use one of: ${all.slice(0, CHOICES_SHOWN).join(", ")}${all.length > CHOICES_SHOWN ? ", ..." : "."}`;
}
