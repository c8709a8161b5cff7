import type { Contract } from "../../src/contract/model.js";
import { parseContract } from "../../src/contract/validate.js";
import type { Finding } from "../../src/resolve/finding.js";
import { resolveContracts } from "../../src/resolve/resolve.js";
import type { Direction } from "../metrics/meter.js";

export interface PlanOrder {
  /** Outbound, the own contract is the view. Inbound, it is the provided one. */
  direction: Direction;
  own: string;
  /** The other side's contract, and the label that it must prove to have. */
  foreign: string;
  label: string;
}

export interface Planned {
  /** JSON, which crosses to another thread faster than objects do, and gives the plan's size. */
  plan: string;
  breaking: Pick<Finding, "rule" | "message">[];
}

/** Verifies a contract and resolves it against one's own. Throws if it is not what its label says. */
export function plan({ direction, own, foreign, label }: PlanOrder): Planned {
  const theirs = parseContract(foreign, label);
  const ours = JSON.parse(own) as Contract;
  const resolved = direction === "outbound" ? resolveContracts(ours, theirs) : resolveContracts(theirs, ours);
  const breaking = resolved.findings.filter(({ level }) => level === "breaking");
  return {
    plan: JSON.stringify(resolved.plan),
    breaking: breaking.map(({ rule, message }) => ({ rule, message })),
  };
}
