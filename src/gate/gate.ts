import { verdictOf } from "../resolve/finding.js";
import { type Meeting, Meetings, type Question } from "./meetings.js";
import {
  type Contracts,
  deploymentFinding,
  distinct,
  groupBy,
  isSameVersion,
  type LiveVersion,
  type Turn,
  type Version,
  versionName,
  viewOf,
} from "./model.js";
import { type Precedence, rolloutOrder } from "./order.js";
import type { Consequence, GateFinding, Report, VersionName } from "./report.js";
import { type RetiredKey, reviewKeys } from "./retired-keys.js";

export interface Deployment extends Question {
  retired: Map<string, RetiredKey[]>;
}

export interface Judgement {
  report: Report;
  /** Every candidate is already the newest version of its service. */
  unchanged: boolean;
  /** The rest is what to record if the deployment goes ahead, by right or by force. */
  order: string[][];
  turns: Map<string, Turn>;
  retired: Map<string, RetiredKey[]>;
}

type Clash = Meeting & { other: LiveVersion };

function isRefusal({ consequence }: GateFinding): boolean {
  return consequence === "refuses";
}

function refusalsAs(consequence: Consequence, findings: GateFinding[]): GateFinding[] {
  return findings.map((finding) => (isRefusal(finding) ? { ...finding, consequence } : finding));
}

/** The versions whose drain ends a refusal. Empty if waiting will not end it. */
function drainsThatEnd(refused: Meeting[]): VersionName[] {
  const drains = refused.map(({ other, findings }) => {
    if (other?.state === "draining") return [versionName(other)];
    if (other === undefined || !findings.some(({ rule }) => rule === "producer-pending")) return undefined;
    return other.turn?.drains.length ? other.turn.drains : [versionName(other)];
  });
  return drains.includes(undefined) ? [] : distinct(drains.flatMap((versions) => versions ?? []));
}

/** Consumers outside the set that a candidate would break. Draining ones have changed already. */
function mustChange(refused: Meeting[]): string[] {
  const consumers = refused.flatMap(({ other, findings }) => {
    if (other === undefined || other.state === "draining") return [];
    return findings.some((finding) => isRefusal(finding) && finding.consumer === other.service)
      ? other.service
      : [];
  });
  return [...new Set(consumers)].sort();
}

function planTurns(candidates: Version[], clashes: Clash[], meetings: Meetings): Map<string, Turn> {
  const isNew = (service: string): boolean => meetings.versionOf(service, "current") === undefined;
  const newcomers = new Set(candidates.map(({ service }) => service).filter(isNew));
  const byCandidate = groupBy(clashes, ({ candidate }) => candidate.service);
  return new Map(
    candidates.map(({ service, uses }) => [
      service,
      {
        drains: distinct((byCandidate.get(service) ?? []).map(({ other }) => versionName(other))),
        producers: uses.map((use) => use.service).filter((producer) => newcomers.has(producer)),
      },
    ]),
  );
}

function precedencesOf(turns: Map<string, Turn>): Precedence[] {
  return [...turns].flatMap(([next, { drains, producers }]) => [
    ...drains.map(({ service }) => ({ first: service, next, soft: false })),
    ...producers.map((first) => ({ first, next, soft: true })),
  ]);
}

function cycleFindings(cycle: string[], clashes: Clash[]): GateFinding[] {
  const message =
    cycle.length === 1
      ? `No rollout is safe: ${cycle[0]} calls itself, and its old and new versions cannot run side by side.`
      : `No rollout order is safe: each of ${[...cycle, cycle[0]].join(" -> ")} has to go before the next.`;
  const onCycle = clashes.filter(({ candidate, other }) => {
    return cycle.includes(candidate.service) && cycle.includes(other.service);
  });
  return [
    { ...deploymentFinding("rollout-cycle", { message }), consequence: "refuses" },
    ...onCycle.flatMap(({ findings }) => findings.filter(isRefusal)),
  ];
}

function reviewRetiredKeys(
  { candidates, retired, strict }: Deployment,
  meetings: Meetings,
  contracts: Contracts,
): { findings: GateFinding[]; retired: Map<string, RetiredKey[]> } {
  const result: ReturnType<typeof reviewRetiredKeys> = { findings: [], retired: new Map() };
  for (const { service, provides } of candidates) {
    const refs = [meetings.newestOf(service)?.provides, provides];
    const [previous, next] = refs.map((ref) => ref && contracts.get(ref));
    const review = reviewKeys(service, retired.get(service) ?? [], previous, next);
    result.retired.set(service, review.retired);
    for (const finding of review.findings) {
      result.findings.push(strict ? { ...finding, consequence: "refuses" } : finding);
    }
  }
  return result;
}

/** Decides whether the candidates may be deployed together, and in which order. */
export function judgeDeployment(deployment: Deployment, contracts: Contracts): Judgement {
  const { candidates, strict } = deployment;
  const meetings = new Meetings(deployment, contracts);
  const unchanged = candidates.every(
    ({ service, version }) => meetings.newestOf(service)?.version === version,
  );
  const lasting: Meeting[] = [];
  const clashes: Clash[] = [];
  const warnings: GateFinding[] = [];
  for (const meeting of meetings) {
    const { candidate, other, avoidable, findings } = meeting;
    const awaited = unchanged ? (meetings.newestOf(candidate.service)?.turn?.drains ?? []) : [];
    if (other === undefined || !(avoidable || awaited.some((drain) => isSameVersion(drain, other)))) {
      // Repeating a deployment changes nothing, so there is nothing to refuse.
      lasting.push(unchanged && !strict ? { ...meeting, findings: refusalsAs("exists", findings) } : meeting);
    } else if (findings.some(isRefusal)) clashes.push({ ...meeting, other });
    else warnings.push(...findings.filter(({ level }) => level === "risky"));
  }

  const services = candidates.map(({ service }) => service).sort();
  const turns = planTurns(candidates, clashes, meetings);
  const rollout = rolloutOrder(services, precedencesOf(turns));
  const cycle = "cycle" in rollout && (strict || !unchanged) ? rollout.cycle : undefined;
  const order = "stages" in rollout ? rollout.stages : [services];
  const keys = reviewRetiredKeys(deployment, meetings, contracts);
  const general = [...(cycle === undefined ? [] : cycleFindings(cycle, clashes)), ...keys.findings];
  const findings = distinct([...general, ...lasting.flatMap((meeting) => meeting.findings), ...warnings]);
  const refused = lasting.filter((meeting) => meeting.findings.some(isRefusal));
  const draining = general.some(isRefusal) ? [] : drainsThatEnd(refused);
  const admitted = !findings.some(isRefusal);
  const clashing = cycle === undefined ? clashes.flatMap((clash) => clash.findings.filter(isRefusal)) : [];
  const report: Report = {
    admitted,
    verdict: verdictOf(findings),
    findings,
    order: admitted ? order : [],
    orderFindings: distinct(refusalsAs("orders", clashing)),
    mustChange: mustChange(refused),
    ...(cycle === undefined ? {} : { cycle }),
    ...(draining.length === 0 ? {} : { draining }),
  };
  // Members that are forced in despite a cycle would wait for each other for ever.
  return { report, unchanged, order, turns: "cycle" in rollout ? new Map() : turns, retired: keys.retired };
}

/** Decides whether a service may go. `live` holds at least its consumers. */
export function judgeUndeployment(service: string, live: LiveVersion[]): Report {
  const users = live.filter(
    (version) => version.service !== service && viewOf(version, service) !== undefined,
  );
  const consumers = (versions: Version[]): string[] => distinct(versions.map((user) => user.service)).sort();
  const findings = consumers(users).map((consumer): GateFinding => {
    const message = `${consumer} still uses ${service}.`;
    return { ...deploymentFinding("service-in-use", { consumer, service, message }), consequence: "refuses" };
  });
  const staying = users.filter(({ state }) => state !== "draining");
  return {
    admitted: users.length === 0,
    verdict: verdictOf(findings),
    findings,
    order: [],
    orderFindings: [],
    mustChange: consumers(staying),
    ...(users.length > 0 && staying.length === 0 ? { draining: users.map(versionName) } : {}),
  };
}
