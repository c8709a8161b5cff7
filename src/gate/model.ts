import type { Contract } from "../contract/model.js";
import type { Finding } from "../resolve/finding.js";
import { DEPLOYMENT_RULES } from "../resolve/rules/deployments.js";
import type { VersionName } from "./report.js";

/** Stands for a contract, so that a check loads only the few that it compares. */
export interface ContractRef {
  label: string;
  /** The hash of its text. Unlike the label, it covers the notes and the named types. */
  digest: string;
}

export interface Version extends VersionName {
  sidecar: boolean;
  provides?: ContractRef;
  uses: (ContractRef & { service: string })[];
}

/** What has to happen before a member of a set may serve. */
export interface RolloutDependencies {
  /** These must be live no more. */
  drains: VersionName[];
  /** These producers are new, and must have had their turn. */
  producers: string[];
}

export interface LiveVersion extends Version {
  state: "pending" | "current" | "draining";
  /** Only while pending. */
  turn?: RolloutDependencies;
}

export interface ContractLookup {
  get(ref: ContractRef): Contract;
  /** The resolver's findings. */
  compare(view: ContractRef, provided: ContractRef): Finding[];
}

export function isSameVersion(a: VersionName, b: VersionName): boolean {
  return a.service === b.service && a.version === b.version;
}

export function versionName({ service, version }: VersionName): VersionName {
  return { service, version };
}

/** Shortens a version or a label for display: its prefix and eight digits, which tell a service's apart. */
export function shortId(id: string): string {
  return id.slice(0, 11);
}

export function viewOf(consumer: Version, producer: string): ContractRef | undefined {
  return consumer.uses.find(({ service }) => service === producer);
}

export function deploymentFinding(
  rule: keyof typeof DEPLOYMENT_RULES,
  details: Pick<Finding, "message"> & Partial<Finding>,
): Finding {
  const { level, fix } = DEPLOYMENT_RULES[rule];
  return { rule, level, fix, operations: [], ...details };
}
