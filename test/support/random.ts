/** Raise it to search further: `KEYSHIFT_TEST_SCALE=50 npx vitest run properties model`. */
export const SCALE = Number(process.env.KEYSHIFT_TEST_SCALE ?? 1);

/** A small seeded generator (mulberry32), so that a failure names the seed that repeats it. */
export function seeded(seed: number) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return {
    below,
    chance: (odds: number) => next() < odds,
    pick: <T>(items: readonly T[]) => items[below(items.length)],
  };
}

/** The same JSON with space between its tokens and escapes in its strings. */
export function respelled(text: string, random) {
  const space = () => random.pick(["", "", " ", "\r\n\t"]);
  const escaped = (char: string) =>
    random.chance(0.2)
      ? char.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
      : char;
  return text.replace(/"((?:[^"\\]|\\.)*)"|[{}[\],:]/g, (token, inner) =>
    inner === undefined
      ? space() + token + space()
      : `"${inner.replace(/\\.|./gu, (char) => (char.startsWith("\\") ? char : escaped(char)))}"`,
  );
}
