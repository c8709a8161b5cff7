import { describe, expect, test } from "vitest";
import { A, AB, B, service } from "../support/signatures.js";
import { deploy, expectLive, historyLines, idOf, refusals, start } from "./helpers.js";
import type { Clients } from "./suite.js";

export function describeSets(clients: Clients) {
  const [shop1, web1] = [service("shop", AB), service("web", A, { shop: AB })];
  const [shop2, web2] = [service("shop", A), service("web", A, { shop: A })];

  async function beginRollout() {
    const leases = { shop: await start(clients.one, shop1), web: await start(clients.one, web1) };
    expect(await deploy(clients.one, shop2, web2)).toMatchObject({ order: [["web"], ["shop"]] });
    return leases;
  }

  describe("sets", () => {
    test("all are admitted or none", async () => {
      expect(await clients.one.deploy([shop1, service("app", A, { missing: A })])).toMatchObject({
        admitted: false,
      });
      expect(await clients.two.status()).toEqual([]);
    });

    test("with no instance to drain, a set takes effect at once", async () => {
      await deploy(clients.one, web1, shop1);
      expect(await deploy(clients.one, shop2, web2)).toMatchObject({ order: [["web"], ["shop"]] });
      await expectLive(clients.two, { candidate: shop2, state: "current", instances: 0 });
      expect(await historyLines(clients.two)).toEqual([
        "deploy admitted shop,web",
        "deploy admitted shop,web",
      ]);
    });

    test("a member waits until what it would break has drained", async () => {
      const old = await beginRollout();
      const lease = await start(clients.two, shop2, "new", "waiting");
      await clients.two.join({ ...shop2, instance: "new", address: "http://127.0.0.1:1" });
      await start(clients.two, web2, "new");
      const waitingFor = [{ service: "web", version: idOf(web1) }];
      expect(await clients.two.renew(lease)).toMatchObject({ state: "waiting", waitingFor });
      expect((await clients.two.producer("shop"))?.addresses).toEqual([]);
      await start(clients.two, shop1, "restarted");
      await expectLive(
        clients.two,
        { candidate: shop2, state: "pending", instances: 1 },
        { candidate: shop1, state: "current", instances: 2 },
      );
      await clients.one.leave(old.web);
      expect(await clients.two.renew(lease)).toMatchObject({ state: "admitted", waitingFor: [] });
      await expectLive(
        clients.two,
        { candidate: shop2, state: "current", instances: 1 },
        { candidate: shop1, state: "draining", instances: 2 },
      );
      expect((await historyLines(clients.two)).slice(-2)).toEqual([
        "drain admitted web",
        "start admitted shop",
      ]);
    });

    test("others must suit both the pending version and the one that it will replace", async () => {
      await beginRollout();
      expect(await clients.two.check([service("app", A, { shop: B })])).toMatchObject({ admitted: false });
      expect(await clients.two.check([web1])).toMatchObject({ admitted: false });
      await deploy(clients.two, service("app", A, { shop: A }));
    });

    test("repeating a set, or one member of it, changes nothing", async () => {
      await beginRollout();
      for (const set of [[web2, shop2], [shop2], [web2]]) {
        expect(await clients.two.deploy(set, { strict: true })).toMatchObject({
          admitted: true,
          changed: false,
        });
      }
      await expectLive(
        clients.two,
        { candidate: shop2, state: "pending", instances: 0 },
        { candidate: shop1, state: "current", instances: 1 },
      );
    });

    test("deploying the old set calls a rollout off", async () => {
      await beginRollout();
      const lease = await start(clients.one, shop2, "new", "waiting");
      await deploy(clients.one, shop1, web1);
      await expectLive(clients.two, { candidate: shop1, state: "current", instances: 1 });
      await expectLive(clients.two, { candidate: web1, state: "current", instances: 1 });
      expect(await clients.two.renew(lease)).toEqual({ state: "lost" });
      expect(await clients.two.join({ ...shop2, instance: "new" })).toMatchObject({ state: "refused" });
    });

    test("a new service does not start before a new producer that has to wait", async () => {
      const old = await start(clients.one, shop2);
      const [report, app] = [service("report", A, { shop: B, app: A }), service("app", A, { report: A })];
      expect(await deploy(clients.one, app, report, shop1)).toMatchObject({
        order: [["shop"], ["app", "report"]],
      });
      const lease = await start(clients.two, app, "one", "waiting");
      const outsider = service("audit", A, { report: A });
      expect(await clients.two.check([outsider])).toMatchObject({
        admitted: false,
        draining: [{ service: "shop" }],
      });
      await clients.one.leave(old);
      expect(await clients.two.renew(lease)).toMatchObject({ state: "admitted" });
      await deploy(clients.two, outsider);
    });

    test("services that need each other can be deployed for the first time", async () => {
      const [ping, pong] = [service("ping", A, { pong: A }), service("pong", A, { ping: A })];
      expect(await clients.one.check([ping])).toMatchObject({ admitted: false });
      expect(await deploy(clients.one, pong, ping)).toMatchObject({ order: [["ping", "pong"]] });
      await start(clients.two, ping);
    });

    test("a set with no safe order is refused with its cycle, and can be forced", async () => {
      await start(clients.one, shop2);
      await start(clients.one, web2);
      const set = [service("shop", B), service("web", A, { shop: B })];
      const refused = await clients.one.deploy(set);
      expect(refused).toMatchObject({ admitted: false, cycle: ["shop", "web"] });
      expect(refusals(refused)[0].message).toContain("shop -> web -> shop");
      await clients.one.deploy(set, { force: { reason: "A planned outage." } });
      for (const member of set) await start(clients.two, member, "new");
    });
  });
}
