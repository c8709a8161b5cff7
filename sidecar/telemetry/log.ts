import { type Logger, pino } from "pino";

export type { Logger };

export function createLogger(level: string): Logger {
  return pino({
    level,
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  });
}

const REPEAT_MS = 1000;

/** Logs each kind of event at most once a second, so that a storm of failures cannot fill a disk. */
export class RateLimitedLogger {
  readonly #log: Logger;
  readonly #kinds = new Map<string, { next: number; skipped: number }>();

  constructor(log: Logger) {
    this.#log = log;
  }

  /** `kind` must come from a bounded set. */
  warn(kind: string, details: object, message: string): void {
    const now = performance.now();
    const last = this.#kinds.get(kind);
    if (last !== undefined && now < last.next) {
      last.skipped += 1;
      return;
    }
    this.#kinds.set(kind, { next: now + REPEAT_MS, skipped: 0 });
    this.#log.warn({ ...details, skipped: last?.skipped || undefined }, message);
  }
}

/** Where an unexpected error arose. Its message is left out, as it may quote a body. */
export function traceOf(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const frames = (error.stack ?? "").split("\n").filter((line) => /^ {4}at /.test(line));
  return { type: error.name, code: (error as NodeJS.ErrnoException).code, frames };
}
