import { expect, test } from "vitest";
import { deploy, start } from "../registry/helpers.js";
import { startRegistry } from "../support/registry.js";
import { A, AB, service } from "../support/signatures.js";

const many = (count: number) => Array.from({ length: count }, (_, at) => at);

/** Quick to read, but hundreds of different views each have to be compared with one large contract. */
const wide = Object.fromEntries(many(10_000).map((at) => [`f${at}`, { type: "string", maxLength: at }]));
const slowSet = [
  service("hub", wide),
  ...many(900).map((at) => service(`user-${at}`, undefined, { hub: { [`f${at}`]: "string" } })),
];

test("while one check runs, leases, health and other deployments are served", async () => {
  const { client, url } = await startRegistry();
  const lease = await start(client, service("shop", A));
  let isRunning = true;
  const finish = () => {
    isRunning = false;
  };
  client.deploy(slowSet).then(finish, finish);
  // Enough rounds to outlast the upload, so that most of them meet the check itself.
  for (const round of many(60)) {
    expect((await fetch(`${url}/readyz`)).status).toBe(200);
    expect(await client.renew(lease)).toMatchObject({ state: "admitted" });
    await start(client, service("shop", A), `replica-${round}`);
    await deploy(client, service(`other-${round}`, AB, { shop: A }));
  }
  expect(isRunning).toBe(true);
});

test("a check that takes too long is ended with a named error", async () => {
  const { client } = await startRegistry({ args: ["--check-timeout", "0.5"] });
  await expect(client.deploy(slowSet)).rejects.toMatchObject({ code: "too-complex", transient: false });
  expect(await client.status()).toEqual([]);
});
