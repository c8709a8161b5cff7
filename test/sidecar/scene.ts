import { afterAll, beforeAll, beforeEach, expect } from "vitest";
import { startApp, type TestApp } from "../support/http.js";
import { startRegistry, type TestRegistry } from "../support/registry.js";
import { buyer, shop, shopApp } from "../support/shop.js";
import { eventually, metricIn, startSidecar, type TestSidecar } from "../support/sidecar.js";

export interface Scene {
  registry: TestRegistry;
  app: TestApp;
  producer: TestSidecar;
  consumer: TestSidecar;
  /** The base URL of the shop, as the consumer's app has it. */
  base: string;
  /** The header by which an outside caller pins the consumer's view. */
  pin: Record<string, string>;
}

interface Setup {
  producerArgs?: string[];
  consumerArgs?: string[];
  consumerSignature?: object;
}

/** For a whole file: a consumer of the shop's version 1, and the shop at version 2, each with its sidecar. */
export function useScene({ producerArgs, consumerArgs, consumerSignature = buyer() }: Setup = {}) {
  const scene = {} as Scene;
  const shared = true;
  beforeAll(async () => {
    scene.registry = await startRegistry({ shared });
    scene.app = await startApp(shopApp(2), { shared });
    const registry = scene.registry.url;
    scene.producer = await startSidecar({
      signature: shop(2),
      registry,
      app: scene.app.url,
      args: producerArgs,
      shared,
    });
    const producers = { shop: scene.producer.inbound };
    scene.consumer = await startSidecar({
      signature: consumerSignature,
      registry,
      producers,
      args: consumerArgs,
      shared,
    });
    scene.base = `${scene.consumer.outbound}/shop`;
    scene.pin = { "Keyshift-Speaks": await scene.consumer.label("shop") };
  });
  beforeEach(() => scene.app.reset());
  afterAll(async () => {
    scene.app?.close();
    await Promise.all([scene.consumer?.dispose(), scene.producer?.dispose(), scene.registry?.dispose()]);
  });
  return scene;
}

/** Waits until the sidecars hold no call and no bytes. */
export async function expectIdle(...sidecars: TestSidecar[]) {
  for (const sidecar of sidecars) {
    await eventually(async () => {
      const text = await sidecar.page("/metrics");
      expect(text).toContain("\nkeyshift_active_calls 0\n");
      expect(metricIn(text, "keyshift_buffered_bytes")).toBe(0);
    });
  }
}

/** Returns a function that tells how much a metric has grown since. */
export async function watch(sidecar: TestSidecar, name: string, labels?: Record<string, string>) {
  const before = await sidecar.metric(name, labels);
  return async () => (await sidecar.metric(name, labels)) - before;
}

/** The two places where a call can be converted, on a route that is rewritten and on one that is not. */
export function waysThrough(scene: Scene) {
  const routes = [
    { route: "a rewritten route", rewritten: true, path: "/old", appPath: "/new", appField: "price" },
    { route: "an untouched route", rewritten: false, path: "/plain", appPath: "/plain", appField: "amount" },
  ];
  const ways = [
    { way: "both sidecars", base: () => scene.base, pin: () => ({}), converter: () => scene.consumer },
    {
      way: "inbound alone",
      base: () => scene.producer.inbound,
      pin: () => scene.pin,
      converter: () => scene.producer,
    },
  ];
  return ways.flatMap((way) => routes.map((route) => ({ ...way, ...route })));
}
