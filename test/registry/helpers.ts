import { expect } from "vitest";
import type { Candidate, Decision, RegistryClient, Renewal } from "../../registry-client/index.js";
import { versionOf } from "../../src/contract/label.js";

export const idOf = ({ signature }: Candidate) => versionOf(signature);

/** Deploys, and expects to be admitted. */
export async function deploy(client: RegistryClient, ...candidates: Candidate[]) {
  const decision = await client.deploy(candidates);
  expect(decision).toMatchObject({ admitted: true });
  return decision;
}

/** Joins, expects this state, and returns the lease. */
export async function start(
  client: RegistryClient,
  candidate: Candidate,
  instance = "one",
  state: Renewal["state"] = "admitted",
) {
  const admission = await client.join({ ...candidate, instance });
  expect(admission).toMatchObject({ state });
  if (admission.state === "refused") throw new Error("Refused.");
  return admission.lease;
}

interface ExpectedVersion {
  candidate: Candidate;
  state: string;
  instances: number;
}

/** Expects exactly these live versions of a service, newest first. */
export async function expectLive(client: RegistryClient, ...expected: ExpectedVersion[]) {
  const [{ versions }] = await client.status(expected[0].candidate.signature.service);
  expect(
    versions.map(({ version, state, instances }) => ({ version, state, instances: instances.length })),
  ).toEqual(
    expected.map(({ candidate, state, instances }) => ({ version: idOf(candidate), state, instances })),
  );
}

/** The history, oldest first, as "deploy admitted catalog". */
export async function historyLines(client: RegistryClient, service?: string) {
  const entries = (await client.history({ service })).reverse();
  return entries.map(
    ({ action, outcome, versions }) => `${action} ${outcome} ${versions.map((v) => v.service)}`,
  );
}

export function refusals({ findings }: Pick<Decision, "findings">) {
  return findings.filter(({ consequence }) => consequence === "refuses");
}
