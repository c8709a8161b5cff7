// Released and current sidecars and registries work together, as they must while a fleet is upgraded.
import { beforeAll, describe, expect, test } from "vitest";
import { call, json, startApp } from "../support/http.js";
import { startRegistry } from "../support/registry.js";
import { type Build, buildRelease, CURRENT, RELEASES, startSidecarOf } from "../support/released.js";
import { BILLING, type BillingVersion, billing, portal } from "./invoices.js";

/** In Portal's terms, with the memo that it carries without knowing it. */
const INVOICE = { sum: 5, payer: "a", "#m1": "paid" };

/** A Billing that answers with what it was sent. */
async function startBilling(build: Build, version: BillingVersion, registry: string) {
  const app = await startApp(({ body }, response) => json(response, body));
  const sidecar = await startSidecarOf(build, billing(version), registry, "--app", app.url);
  const { path, field } = BILLING[version];
  const inOwnTerms = { url: `${path}/1`, body: { [field]: 5, payer: "a", memo: "paid" } };
  return {
    ...sidecar,
    /** Expects that every call reached the app in the app's own terms, and counts them. */
    countSaves() {
      for (const { url, body } of app.seen) expect({ url, body: JSON.parse(body) }).toEqual(inOwnTerms);
      return app.seen.length;
    },
  };
}

/** Returns a function that saves an invoice, and expects to get it back. */
async function startPortal(build: Build, producer: string, registry: string) {
  const { outbound } = await startSidecarOf(build, portal, registry, "--producer", `billing=${producer}`);
  return async () => {
    const { status, body } = await call(`${outbound}/billing/bills/1`, { method: "PUT", body: INVOICE });
    expect({ status, body: JSON.parse(body) }).toEqual({ status: 200, body: INVOICE });
  };
}

/** Sends a labelled save to a replica that will reject it, and any other request to the chosen one. */
function startUnluckyBalancer(replicas: { label: string; inbound: string }[], chosen: () => number) {
  return startApp(async ({ method, url, headers, bytes }, response) => {
    const isLabelled = method === "PUT" && headers["keyshift-speaks"] === undefined;
    const { inbound } = isLabelled
      ? replicas.find(({ label }) => label !== headers["keyshift-label"])
      : replicas[chosen()];
    const answer = await call(inbound + url, { method, headers, body: bytes.length > 0 ? bytes : undefined });
    response.writeHead(answer.status, answer.rawHeaders).end(answer.bytes);
  });
}

describe.each(RELEASES)("beside the release %s", (commit) => {
  const builds: Record<string, Build> = { current: CURRENT };
  beforeAll(async () => {
    builds.released = await buildRelease(commit);
  });

  test.each([
    { consumer: "released", producer: "current", registry: "current" },
    { consumer: "current", producer: "released", registry: "current" },
    { consumer: "released", producer: "released", registry: "current" },
    { consumer: "current", producer: "current", registry: "released" },
    { consumer: "released", producer: "current", registry: "released" },
    { consumer: "current", producer: "released", registry: "released" },
  ])("a $consumer consumer calls a $producer producer, under the $registry registry", async (roles) => {
    const { url, client } = await startRegistry({ bin: builds[roles.registry].bin });
    const producer = await startBilling(builds[roles.producer], 2, url);
    const save = await startPortal(builds[roles.consumer], producer.inbound, url);
    await save();
    await save();
    expect(producer.countSaves()).toBe(2);

    const instancesOf = async (service: string) => (await client.status(service))[0].versions[0].instances;
    for (const service of ["billing", "portal"]) expect(await instancesOf(service)).toHaveLength(1);
    expect(await producer.stop()).toBe(0);
    expect(await instancesOf("billing")).toEqual([]);
  });

  test.each([
    { consumer: "released", registry: "current", outage: false },
    { consumer: "current", registry: "released", outage: false },
    { consumer: "released", registry: "current", outage: true },
    { consumer: "current", registry: "current", outage: true },
  ])("a $consumer consumer calls a mixed fleet ($registry registry, outage: $outage)", async (roles) => {
    const registry = await startRegistry({ bin: builds[roles.registry].bin });
    const replicas = [
      await startBilling(builds.released, 2, registry.url),
      await startBilling(builds.current, 3, registry.url),
    ];
    let round = 0;
    const balancer = await startUnluckyBalancer(replicas, () => round % replicas.length);
    const save = await startPortal(builds[roles.consumer], balancer.url, registry.url);
    // Then contracts and views can only come from the other sidecar.
    if (roles.outage) await registry.kill();

    for (; round < 6; round += 1) await save();
    const [byReleased, byCurrent] = replicas.map((replica) => replica.countSaves());
    expect({ byReleased, byCurrent }).toEqual({ byReleased: 3, byCurrent: 3 });
    const spoken = balancer.seen.filter(({ headers }) => headers["keyshift-speaks"] !== undefined);
    expect(spoken.length).toBeGreaterThanOrEqual(6);
  });
});
