/** Checks of JSON values against TypeScript types. The compiler insists that they cover every member. */

/** Throws `Mismatch` if the value does not fit. */
export type ShapeCheck<Context = unknown> = (value: unknown, context: Context) => void;

export class Mismatch extends Error {
  /** The way to the value, filled in as the error passes outwards. */
  readonly path: (string | number)[] = [];
}

export function assert(holds: boolean, complaint: string): asserts holds {
  if (!holds) throw new Mismatch(complaint);
}

export function within<C>(step: string | number, check: ShapeCheck<C>, value: unknown, context: C): void {
  try {
    check(value, context);
  } catch (error) {
    if (error instanceof Mismatch) error.path.unshift(step);
    throw error;
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const string: ShapeCheck = (value) => assert(typeof value === "string", "is not a string");
export const number: ShapeCheck = (value) => assert(Number.isFinite(value), "is not a number");

export function matching(pattern: RegExp, what: string): ShapeCheck {
  return (value) => assert(typeof value === "string" && pattern.test(value), `is not ${what}`);
}

export function oneOf(...allowed: unknown[]): ShapeCheck {
  const complaint = `is not ${allowed.join(" or ")}`;
  return (value) => assert(allowed.includes(value), complaint);
}

export function optional<C>(check: ShapeCheck<C>): ShapeCheck<C> {
  return (value, context) => {
    if (value !== undefined) check(value, context);
  };
}

/** With `identify`, no two items may have the same identity. */
export function listShape<C>(check: ShapeCheck<C>, identify?: (item: never) => string): ShapeCheck<C> {
  return (value, context) => {
    assert(Array.isArray(value), "is not a list");
    for (const [index, item] of value.entries()) within(index, check, item, context);
    if (identify === undefined) return;
    assert(new Set((value as never[]).map(identify)).size === value.length, "holds the same name twice");
  };
}

export type Members<T, C> = { [Name in keyof T]-?: ShapeCheck<C> };

/** An object with these members and no others. */
export function objectShape<T, C>(members: Members<T, C>): ShapeCheck<C> {
  const checks = Object.entries<ShapeCheck<C>>(members);
  return (value, context) => {
    assert(isRecord(value), "is not an object");
    for (const name of Object.keys(value)) {
      if (Object.hasOwn(members, name)) continue;
      throw new Mismatch(`has the unknown member ${JSON.stringify(name.slice(0, 100))}`);
    }
    for (const [name, check] of checks) within(name, check, value[name], context);
  };
}
