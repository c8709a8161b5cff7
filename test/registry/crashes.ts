import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect } from "vitest";
import type { RegistryClient } from "../../registry-client/index.js";
import type { TestRegistry } from "../support/registry.js";
import { A, service } from "../support/signatures.js";

const WRITERS = 3;
const MEMBERS = ["x", "y", "z"];
const LONGEST_DELAY_MS = 60;

/**
 * Kills the registry while sets are being deployed. After each restart, every acknowledged set must be there,
 * and none in part.
 */
export async function survivesKills(registry: TestRegistry, kills: number) {
  const delays = fc.sample(fc.integer({ min: 0, max: LONGEST_DELAY_MS }), {
    seed: 4,
    numRuns: kills,
    unbiased: true,
  });
  const acknowledged = new Set<string>();
  let sets = 0;
  const write = async (client: RegistryClient, onAnswer: () => void) => {
    // Far more than fit in the delay, so that only the kill ends this.
    for (let turn = 0; turn < 1_000; turn += 1) {
      const set = `set${++sets}`;
      const members = MEMBERS.map((name, at) =>
        service(`${set}.${name}`, A, { [`${set}.${MEMBERS.at(at - 1)}`]: A }),
      );
      expect(await client.deploy(members)).toMatchObject({ admitted: true });
      acknowledged.add(set);
      onAnswer();
    }
  };
  for (const delay of delays) {
    let writers: Promise<unknown>[] = [];
    await new Promise<void>((resolve, reject) => {
      writers = Array.from({ length: WRITERS }, () =>
        write(registry.clientOf("default"), resolve).catch((error) => error),
      );
      Promise.all(writers).then(reject);
    });
    await sleep(delay);
    await registry.kill();
    for (const ending of await Promise.all(writers)) expect(ending).toMatchObject({ code: "unreachable" });
    await registry.restart();

    // A commit that was already on its way to a database server may still land, so look at one moment only.
    const names = (await registry.clientOf("default").status()).map((status) => status.service);
    const present = new Set(names.map((name) => name.split(".")[0]));
    expect([...acknowledged].filter((set) => !present.has(set))).toEqual([]);
    expect(names).toHaveLength(present.size * MEMBERS.length);
  }
  const client = registry.clientOf("default");
  const [newest] = await client.history({ limit: 1 });
  expect(await client.status()).toHaveLength(newest.id * MEMBERS.length);
}
