/** Returns `undefined` for a pattern that JavaScript cannot compile, such as one written for Java. */
export function compilePattern(pattern: string): RegExp | undefined {
  for (const flags of ["u", ""]) {
    try {
      return new RegExp(pattern, flags);
    } catch {
      // Many patterns only compile without Unicode mode.
    }
  }
  return undefined;
}
