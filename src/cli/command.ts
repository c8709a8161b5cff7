import type { InferredOptionTypes, Options } from "yargs";

export const EXIT_OK = 0;
export const EXIT_REFUSED = 1;
export const EXIT_FAILED = 2;

export type Flags = Record<string, Options>;

/** What each file of `commands/` exports as its default. */
export interface Command<F extends Flags = Flags> {
  /** Each flag also has a variable: `--max-body` reads `KEYSHIFT_MAX_BODY`. */
  flags: F;
  examples: [command: string, purpose: string][];
  /** Takes the flags and the positional arguments of the usage line, and returns the exit code. */
  run(flags: InferredOptionTypes<F>, positionals: string[]): Promise<number>;
}

export function defineCommand<const F extends Flags>(command: Command<F>): Command<F> {
  return command;
}

export function variableFor(flag: string): string {
  return `KEYSHIFT_${flag.toUpperCase().replaceAll("-", "_")}`;
}
