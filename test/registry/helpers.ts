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

/** Expects exactly these live versions of a service, each with its state and number of instances. */
export async function expectLive(client: RegistryClient, ...expected: [Candidate, string, number][]) {
  const [status] = await client.status(expected[0][0].signature.service);
  expect(status.versions.map(({ version, state, instances }) => [version, state, instances.length])).toEqual(
    expected.map(([candidate, state, instances]) => [idOf(candidate), state, instances]),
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
