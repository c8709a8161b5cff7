import type { Credential } from "../../contract/model.js";
import { sortedSet } from "../../contract/source/values.js";
import type { Call } from "./call.js";

function describe(alternatives: Credential[][]): string {
  const one = ({ scheme, scopes }: Credential): string =>
    scopes.length === 0 ? scheme : `${scheme} (${scopes.join(", ")})`;
  return sortedSet(
    alternatives.map((credentials) => sortedSet(credentials.map(one)).join(" and ") || "none"),
  ).join(" or ");
}

function satisfies(held: Credential[], needed: Credential[], withScopes: boolean): boolean {
  return needed.every(({ scheme, scopes }) =>
    held.some(
      (credential) =>
        credential.scheme === scheme &&
        (!withScopes || scopes.every((scope) => credential.scopes.includes(scope))),
    ),
  );
}

/** A consumer holds the credentials of one of its alternatives, and nobody knows which. */
export function compareSecurity(call: Call): void {
  const [old, next] = [call.old.security ?? [[]], call.next.security ?? [[]]];
  if (describe(old) === describe(next)) return;
  const works = (held: Credential[], withScopes: boolean): boolean =>
    next.some((needed) => satisfies(held, needed, withScopes));
  const rule = old.every((held) => works(held, true))
    ? "security-relaxed"
    : old.some((held) => works(held, false))
      ? "security-narrowed"
      : "security-changed";
  call.noteShared(rule, `The credentials changed from ${describe(old)} to ${describe(next)}`);
}
