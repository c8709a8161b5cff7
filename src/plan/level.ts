/** From harmless to worst. */
export const LEVELS = ["same", "compatible", "adapted", "risky", "breaking"] as const;
export type Level = (typeof LEVELS)[number];

export function isAtLeast(level: Level, floor: Level): boolean {
  return LEVELS.indexOf(level) >= LEVELS.indexOf(floor);
}
