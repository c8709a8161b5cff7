import { describe, expect, test } from "vitest";
import { labelOf } from "../../src/contract/label.js";
import { A, AB, B, service } from "../support/signatures.js";
import { deeds, deploy, expectLive, idOf, refusals, start } from "./observe.js";
import type { Place } from "./suite.js";

export function describeInstances(place: Place) {
  const [v1, v2] = [service("shop", A), service("shop", AB)];

  describe("instances", () => {
    test("replicas that start together make one deployment", async () => {
      await Promise.all(
        ["a", "b", "c", "d", "a"].map((id, at) => start(at % 2 ? place.one : place.two, v1, id)),
      );
      await expectLive(place.one, [v1, "current", 4]);
      expect(await deeds(place.one)).toEqual(["deploy admitted shop"]);
    });

    test("a refused instance gets the findings and no lease", async () => {
      const admission = await place.one.join({ ...service("web", A, { shop: A }), instance: "one" });
      expect(admission).toMatchObject({
        state: "refused",
        findings: [{ rule: "producer-missing", service: "shop" }],
      });
      expect(await place.two.status()).toEqual([]);
    });

    test("a replaced consumer is checked against until its last instance has gone", async () => {
      const old = service("web", A, { shop: B });
      await deploy(place.one, v2);
      const leases = [await start(place.one, old, "a"), await start(place.one, old, "b")];
      await start(place.one, service("web", A, { shop: A }), "c");
      for (const lease of leases) {
        const draining = [{ service: "web", version: idOf(old) }];
        expect(await place.two.check([v1])).toMatchObject({ admitted: false, mustChange: [], draining });
        await place.one.leave(lease);
      }
      await deploy(place.two, v1);
      expect(await place.two.renew(leases[0])).toEqual({ state: "lost" });
    });

    test("a new consumer must suit every live version of its producer", async () => {
      const lease = await start(place.one, v1);
      await start(place.one, v2);
      const web = service("web", A, { shop: B });
      expect(refusals(await place.two.check([web]))).toMatchObject([{ field: "Item.b" }]);
      await place.one.leave(lease);
      await deploy(place.two, web);
    });

    test("the last version stays when it is scaled to zero", async () => {
      await deploy(place.one, v2);
      await place.one.leave(await start(place.one, service("web", A, { shop: B })));
      expect(await place.two.check([v1])).toMatchObject({ admitted: false, mustChange: ["web"] });
    });

    test("an old instance that restarts mid-rollout joins its version, even if it was the last", async () => {
      const [first, second] = [await start(place.one, v1, "a"), await start(place.one, v1, "b")];
      await deploy(place.one, v2);
      await place.one.leave(first);
      const third = await start(place.two, v1, "c");
      await expectLive(place.one, [v2, "current", 0], [v1, "draining", 2]);
      for (const lease of [second, third]) await place.one.leave(lease);
      await start(place.two, v1, "d");
      await expectLive(place.one, [v2, "current", 0], [v1, "draining", 1]);
      expect(await deeds(place.one)).toEqual([
        "deploy admitted shop",
        "deploy admitted shop",
        "drain admitted shop",
      ]);
    });

    test("a drained version that returns is refused if it no longer fits", async () => {
      const lease = await start(place.one, v1);
      await start(place.one, v2);
      await place.one.leave(lease);
      await deploy(place.one, service("web", A, { shop: B }));
      expect(await place.two.join({ ...v1, instance: "one" })).toMatchObject({
        state: "refused",
        mustChange: ["web"],
      });
    });

    test("a rollback by instances alone ends with the old version current", async () => {
      const old = await start(place.one, v1);
      const bad = await start(place.one, v2);
      await place.one.leave(old);
      await start(place.one, v1);
      await place.one.leave(bad);
      await expectLive(place.two, [v1, "current", 1]);
      expect((await deeds(place.two)).at(-1)).toBe("rollback admitted shop");
    });

    test("deploying a draining version makes it current again", async () => {
      await start(place.one, v1);
      await start(place.one, v2);
      await deploy(place.one, v1);
      await expectLive(place.two, [v1, "current", 1], [v2, "draining", 1]);
    });

    test("an undeployed service drains: it takes no new consumer, and still counts as one", async () => {
      const web = service("web", A, { shop: A });
      await deploy(place.one, v1);
      const lease = await start(place.one, web);
      expect(await place.one.undeploy("web")).toMatchObject({ admitted: true });
      expect(await place.two.renew(lease)).toMatchObject({ state: "admitted" });
      expect(await place.two.check([service("app", A, { web: A })])).toMatchObject({ admitted: false });
      expect(await place.two.undeploy("shop")).toMatchObject({
        admitted: false,
        draining: [{ service: "web" }],
      });
      await place.one.leave(lease);
      expect(await place.two.undeploy("shop")).toMatchObject({ admitted: true });
      expect(await place.two.status()).toEqual([]);
    });

    test("advertised addresses come with their labels, and go with their leases", async () => {
      const [old, next] = [v1, v2].map(({ signature }) => labelOf(signature.provides));
      const first = await place.one.join({ ...v1, instance: "a", address: "http://127.0.0.1:1" });
      await place.one.join({ ...v2, instance: "b", address: "http://127.0.0.1:2" });
      await start(place.one, v2, "silent");
      const addresses = [
        { url: "http://127.0.0.1:1", label: old },
        { url: "http://127.0.0.1:2", label: next },
      ];
      expect(await place.two.producer("shop")).toMatchObject({ label: next, labels: [next, old], addresses });
      await place.one.leave(first.lease);
      expect(await place.two.producer("shop")).toMatchObject({
        labels: [next],
        addresses: addresses.slice(1),
      });
    });
  });
}
