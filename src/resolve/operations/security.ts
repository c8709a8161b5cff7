import type { Credential } from "../../contract/model.js";
import { sortedSet } from "../../util/collections.js";
import type { OperationPair } from "./operation-pair.js";

function describe(alternatives: Credential[][]): string {
  const one = ({ scheme, scopes }: Credential): string =>
    scopes.length === 0 ? scheme : `${scheme} (${scopes.join(", ")})`;
  return sortedSet(
    alternatives.map((credentials) => sortedSet(credentials.map(one)).join(" and ") || "none"),
  ).join(" or ");
}

/** Without `exactly`, it is enough that a credential travels the same way, whatever its issuer and scopes. */
function satisfies(held: Credential[], needed: Credential[], exactly: boolean): boolean {
  const carrier = ({ scheme }: Credential): string => scheme.replace(/^bearer .*/s, "bearer");
  const serves = (own: Credential, wanted: Credential): boolean =>
    [own.scheme, carrier(own)].includes(wanted.scheme) &&
    wanted.scopes.every((scope) => own.scopes.includes(scope));
  return needed.every((wanted) =>
    held.some((own) => (exactly ? serves(own, wanted) : carrier(own) === carrier(wanted))),
  );
}

/** A consumer holds the credentials of one of its alternatives, and nobody knows which. */
export function compareSecurity(call: OperationPair): void {
  const [old, next] = [call.old.security ?? [[]], call.next.security ?? [[]]];
  if (describe(old) === describe(next)) return;
  const works = (held: Credential[], exactly: boolean): boolean =>
    next.some((needed) => satisfies(held, needed, exactly));
  const rule = old.every((held) => works(held, true))
    ? "security-relaxed"
    : old.some((held) => works(held, false))
      ? "security-narrowed"
      : "security-changed";
  call.noteShared(rule, `The credentials changed from ${describe(old)} to ${describe(next)}`);
}
