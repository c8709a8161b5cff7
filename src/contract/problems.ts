/** One thing wrong with what a user supplied. */
export interface Problem {
  file?: string;
  line?: number;
  cause: string;
  fix: string;
}

export function formatProblem({ file, line, cause, fix }: Problem): string {
  const place = file === undefined ? "" : `${file}${line === undefined ? "" : `:${line}`}: `;
  return `${place}${cause}\n  fix: ${fix}`;
}

/** Bad input. It holds every problem found, so that one run shows them all. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly problems: readonly Problem[];

  constructor(...problems: Problem[]) {
    super(problems.map(formatProblem).join("\n"));
    this.problems = problems;
  }
}
