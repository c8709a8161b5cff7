import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { makeCertificates } from "../support/certificates.js";
import { scratch } from "../support/cli.js";
import { call, startApp } from "../support/http.js";
import { startRegistry } from "../support/registry.js";
import { buyer, shop, shopApp } from "../support/shop.js";
import { eventually, startSidecar } from "../support/sidecar.js";

const PARTS = ["ca", "cert", "key"];

/** A folder laid out and updated as the kubelet does it for a Secret. */
function mountSecret(first) {
  const folder = scratch();
  let generation = 0;
  const update = (files) => {
    const name = `..${++generation}`;
    mkdirSync(join(folder, name));
    for (const part of PARTS) writeFileSync(join(folder, name, part), files[part]);
    symlinkSync(name, join(folder, "..data_tmp"));
    renameSync(join(folder, "..data_tmp"), join(folder, "..data"));
    rmSync(join(folder, `..${generation - 1}`), { recursive: true, force: true });
  };
  update(first);
  for (const part of PARTS) symlinkSync(join("..data", part), join(folder, part));
  const flags = (...names: string[]) => names.flatMap((name, index) => [name, join(folder, PARTS[index])]);
  return {
    update,
    path: (part: string) => join(folder, part),
    serving: flags("--tls-client-ca", "--tls-cert", "--tls-key"),
    calling: (whom: string) => flags(...PARTS.map((part) => `--${whom}-${part}`)),
  };
}

const logged = (sidecar, message: RegExp) => sidecar.logs.filter(({ msg }) => message.test(msg));

it("moves every connection to a new authority when Kubernetes swaps the files, also in workers", async () => {
  const [old, renewed] = [makeCertificates(), makeCertificates()];
  const secret = mountSecret(old);
  const registry = (await startRegistry({ args: [...secret.serving, "--lease", "3s"] })).url;
  const common = [...secret.calling("registry"), "--workers", "2"];
  const app = await startApp(shopApp(2));
  const producer = await startSidecar({
    signature: shop(2),
    registry,
    app: app.url,
    args: [...common, ...secret.serving],
  });
  const consumer = await startSidecar({
    signature: buyer(),
    registry,
    producers: { shop: producer.inbound },
    args: [...common, ...secret.calling("producer"), "--max-connection-age", "1ms"],
  });
  const get = async () => (await call(`${consumer.outbound}/shop/old/x`)).body;
  expect(await get()).toBe('{"amount":5}');

  secret.update(renewed);
  for (const sidecar of [producer, consumer])
    await eventually(() => expect(logged(sidecar, /^certificates reloaded/)).toHaveLength(2));
  for (let round = 0; round < 4; round += 1) {
    expect(await get()).toBe('{"amount":5}');
    expect((await call(`${producer.inbound}/new/x`, renewed)).status).toBe(200);
    await expect(call(`${producer.inbound}/new/x`, { ...old, ca: renewed.ca })).rejects.toThrow();
  }
  // Admitting a new signature takes a new connection to the registry, which now has the new authority too.
  const added = shop(2, { extra: { colour: { type: "string" } } });
  expect(await producer.reload(added)).toMatchObject({ msg: "reloaded" });
  expect(await get()).toBe('{"amount":5}');
  expect(await consumer.metric("keyshift_contract_fetches_total", { source: "producer" })).toBe(0);
});

it("keeps the old certificates while the files are flawed, and looks again on SIGHUP", async () => {
  const [old, renewed] = [makeCertificates(), makeCertificates()];
  const secret = mountSecret(old);
  const [registry, app] = [(await startRegistry()).url, (await startApp(shopApp(2))).url];
  const sidecar = await startSidecar({ signature: shop(2), registry, app, args: secret.serving });
  const url = `${sidecar.inbound}/new/x`;
  const otherAlgorithm = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const flaws = [
    { cert: renewed.cert },
    { key: otherAlgorithm },
    { cert: old.cert.slice(0, 200) },
    { ca: renewed.ca + old.ca.slice(0, 200) },
    { ca: "" },
  ];
  const expectWarning = async (cause: () => unknown) => {
    const before = logged(sidecar, /^certificates not reloaded/).length;
    await cause();
    await eventually(() =>
      expect(logged(sidecar, /^certificates not reloaded/).length).toBeGreaterThan(before),
    );
    expect((await call(url, old)).status).toBe(200);
  };
  for (const flaw of flaws) await expectWarning(() => secret.update({ ...old, ...flaw }));
  await expectWarning(() => sidecar.reload());
  expect(logged(sidecar, /^certificates reloaded/)).toEqual([]);

  for (const part of PARTS) writeFileSync(secret.path(part), renewed[part]);
  await eventually(async () => expect((await call(url, renewed)).status).toBe(200));
  expect(JSON.stringify(sidecar.logs)).not.toContain("BEGIN");
});
