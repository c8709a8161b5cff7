import { describe, expect, test } from "vitest";
import { A, AB, B, service } from "../support/signatures.js";
import { deeds, deploy, expectLive, idOf, refusals, start } from "./observe.js";
import type { Place } from "./suite.js";

export function describeSets(place: Place) {
  const [shop1, web1] = [service("shop", AB), service("web", A, { shop: AB })];
  const [shop2, web2] = [service("shop", A), service("web", A, { shop: A })];

  async function beginRollout() {
    const leases = { shop: await start(place.one, shop1), web: await start(place.one, web1) };
    expect(await deploy(place.one, shop2, web2)).toMatchObject({ order: [["web"], ["shop"]] });
    return leases;
  }

  describe("sets", () => {
    test("all are admitted or none", async () => {
      expect(await place.one.deploy([shop1, service("app", A, { missing: A })])).toMatchObject({
        admitted: false,
      });
      expect(await place.two.status()).toEqual([]);
    });

    test("with no instance to drain, a set takes effect at once", async () => {
      await deploy(place.one, web1, shop1);
      expect(await deploy(place.one, shop2, web2)).toMatchObject({ order: [["web"], ["shop"]] });
      await expectLive(place.two, [shop2, "current", 0]);
      expect(await deeds(place.two)).toEqual(["deploy admitted shop,web", "deploy admitted shop,web"]);
    });

    test("a member waits until what it would break has drained", async () => {
      const old = await beginRollout();
      const lease = await start(place.two, shop2, "new", "waiting");
      await place.two.join({ ...shop2, instance: "new", address: "http://127.0.0.1:1" });
      await start(place.two, web2, "new");
      const waitingFor = [{ service: "web", version: idOf(web1) }];
      expect(await place.two.renew(lease)).toMatchObject({ state: "waiting", waitingFor });
      expect((await place.two.producer("shop"))?.addresses).toEqual([]);
      await start(place.two, shop1, "restarted");
      await expectLive(place.two, [shop2, "pending", 1], [shop1, "current", 2]);
      await place.one.leave(old.web);
      expect(await place.two.renew(lease)).toMatchObject({ state: "admitted", waitingFor: [] });
      await expectLive(place.two, [shop2, "current", 1], [shop1, "draining", 2]);
      expect((await deeds(place.two)).slice(-2)).toEqual(["drain admitted web", "start admitted shop"]);
    });

    test("others must suit both the pending version and the one that it will replace", async () => {
      await beginRollout();
      expect(await place.two.check([service("app", A, { shop: B })])).toMatchObject({ admitted: false });
      expect(await place.two.check([web1])).toMatchObject({ admitted: false });
      await deploy(place.two, service("app", A, { shop: A }));
    });

    test("repeating a set, or one member of it, changes nothing", async () => {
      await beginRollout();
      for (const set of [[web2, shop2], [shop2], [web2]]) {
        expect(await place.two.deploy(set, { strict: true })).toMatchObject({
          admitted: true,
          changed: false,
        });
      }
      await expectLive(place.two, [shop2, "pending", 0], [shop1, "current", 1]);
    });

    test("deploying the old set calls a rollout off", async () => {
      await beginRollout();
      const lease = await start(place.one, shop2, "new", "waiting");
      await deploy(place.one, shop1, web1);
      await expectLive(place.two, [shop1, "current", 1]);
      await expectLive(place.two, [web1, "current", 1]);
      expect(await place.two.renew(lease)).toEqual({ state: "lost" });
      expect(await place.two.join({ ...shop2, instance: "new" })).toMatchObject({ state: "refused" });
    });

    test("a new service does not start before a new producer that has to wait", async () => {
      const old = await start(place.one, shop2);
      const [report, app] = [service("report", A, { shop: B, app: A }), service("app", A, { report: A })];
      expect(await deploy(place.one, app, report, shop1)).toMatchObject({
        order: [["shop"], ["app", "report"]],
      });
      const lease = await start(place.two, app, "one", "waiting");
      const outsider = service("audit", A, { report: A });
      expect(await place.two.check([outsider])).toMatchObject({
        admitted: false,
        draining: [{ service: "shop" }],
      });
      await place.one.leave(old);
      expect(await place.two.renew(lease)).toMatchObject({ state: "admitted" });
      await deploy(place.two, outsider);
    });

    test("services that need each other can be deployed for the first time", async () => {
      const [ping, pong] = [service("ping", A, { pong: A }), service("pong", A, { ping: A })];
      expect(await place.one.check([ping])).toMatchObject({ admitted: false });
      expect(await deploy(place.one, pong, ping)).toMatchObject({ order: [["ping", "pong"]] });
      await start(place.two, ping);
    });

    test("a set with no safe order is refused with its cycle, and can be forced", async () => {
      await start(place.one, shop2);
      await start(place.one, web2);
      const set = [service("shop", B), service("web", A, { shop: B })];
      const refused = await place.one.deploy(set);
      expect(refused).toMatchObject({ admitted: false, cycle: ["shop", "web"] });
      expect(refusals(refused)[0].message).toContain("shop -> web -> shop");
      await place.one.deploy(set, { force: { reason: "A planned outage." } });
      for (const member of set) await start(place.two, member, "new");
    });
  });
}
