import { afterAll, beforeAll, beforeEach, expect } from "vitest";
import { call, type Sending, startApp, type TestApp } from "../support/http.js";
import { startRegistry, type TestRegistry } from "../support/registry.js";
import { buyer, shop, shopApp } from "../support/shop.js";
import { eventually, metricIn, startSidecar, type TestSidecar } from "../support/sidecar.js";

export interface Topology {
  registry: TestRegistry;
  app: TestApp;
  producer: TestSidecar;
  consumer: TestSidecar;
  /** The base URL of the shop, as the consumer's app has it. */
  base: string;
  /** The header by which an outside caller pins the consumer's view. */
  pin: Record<string, string>;
}

interface TopologyOptions {
  producerArgs?: string[];
  consumerArgs?: string[];
  consumerSignature?: object;
}

/** For a whole file: a consumer of the shop's version 1, and the shop at version 2, each with its sidecar. */
export function useTopology({
  producerArgs,
  consumerArgs,
  consumerSignature = buyer(),
}: TopologyOptions = {}) {
  const topology = {} as Topology;
  const shared = true;
  beforeAll(async () => {
    topology.registry = await startRegistry({ shared });
    topology.app = await startApp(shopApp(2), { shared });
    const registry = topology.registry.url;
    topology.producer = await startSidecar({
      signature: shop(2),
      registry,
      app: topology.app.url,
      args: producerArgs,
      shared,
    });
    const producers = { shop: topology.producer.inbound };
    topology.consumer = await startSidecar({
      signature: consumerSignature,
      registry,
      producers,
      args: consumerArgs,
      shared,
    });
    topology.base = `${topology.consumer.outbound}/shop`;
    topology.pin = { "Keyshift-Speaks": await topology.consumer.label("shop") };
  });
  beforeEach(() => topology.app.reset());
  afterAll(async () => {
    topology.app?.close();
    await Promise.all([
      topology.consumer?.dispose(),
      topology.producer?.dispose(),
      topology.registry?.dispose(),
    ]);
  });
  return topology;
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
export async function watchMetric(sidecar: TestSidecar, name: string, labels?: Record<string, string>) {
  const before = await sidecar.metric(name, labels);
  return async () => (await sidecar.metric(name, labels)) - before;
}

/** The two places where a call can be converted, on a route that is rewritten and on one that is not. */
export function callCases(topology: Topology) {
  const routes = [
    { route: "a rewritten route", rewritten: true, path: "/old", appPath: "/new", appField: "price" },
    { route: "an untouched route", rewritten: false, path: "/plain", appPath: "/plain", appField: "amount" },
  ];
  const entries = [
    {
      through: "both sidecars",
      base: () => topology.base,
      pin: () => ({}),
      converter: () => topology.consumer,
    },
    {
      through: "inbound alone",
      base: () => topology.producer.inbound,
      pin: () => topology.pin,
      converter: () => topology.producer,
    },
  ];
  return entries.flatMap((entry) => routes.map((route) => ({ ...entry, ...route })));
}

export type CallCase = ReturnType<typeof callCases>[number];

export function rewrittenCases(topology: Topology) {
  return callCases(topology).filter(({ rewritten }) => rewritten);
}

/** A function that makes a whole call along this case's route. */
export function caller({ base, pin, path }: CallCase) {
  return (options: Sending = {}, rest = "/x") =>
    call(base() + path + rest, { ...options, headers: { ...pin(), ...options.headers } });
}
