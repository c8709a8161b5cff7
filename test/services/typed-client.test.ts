// A Python client that keeps only the fields that it knows, against Catalog v2. It needs python3.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { Taps } from "../../src/cli/demo/taps.js";
import { packagePath } from "../../src/contract/package-path.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { startDemo } from "../support/demo.js";
import { startRegistry } from "../support/registry.js";
import { startSidecar } from "../support/sidecar.js";

const PRODUCT = { Id: 1, Name: "HDD", Price: 99, Discount: 0 };
const FROM_APP = { from: "pricing", to: "its sidecar" };
const TO_CATALOG = { from: "its sidecar", to: "catalog" };

async function startCatalog() {
  const env = { VERSION: "2", PORT: "0", DATA_FILE: join(scratch(), "products.json") };
  const child = spawn(process.execPath, [packagePath("dist/examples/services/catalog.js")], { env });
  onTestFinished(() => void child.kill("SIGKILL"));
  return JSON.parse((await once(child.stdout, "data"))[0]).url;
}

async function startSystem(policy: string) {
  const [registry, app] = await Promise.all([startRegistry(), startCatalog()]);
  const catalog = await startSidecar({
    signature: example("catalog.v2.signature.yaml"),
    registry: registry.url,
    app,
  });
  const signature = example(`pricing.${policy}.signature.yaml`);
  const gate = (...flags: string[]) => keyshift(["check", signature, "--registry", registry.url, ...flags]);
  const [check, strict] = await Promise.all([gate("--format", "json"), gate("--strict")]);

  const taps = new Taps();
  onTestFinished(() => taps.close());
  const producers = { catalog: await taps.open(TO_CATALOG, () => catalog.inbound) };
  const sidecar = await startSidecar({ signature, registry: registry.url, producers });
  const CATALOG_URL = `${await taps.open(FROM_APP, () => sidecar.outbound)}/catalog`;
  const url = `${catalog.inbound}/products/1`;
  return {
    taps,
    sidecar,
    decision: JSON.parse(check.stdout),
    strictCode: strict.code,
    stored: async () => (await fetch(url)).json(),
    async setDesc(Desc: string) {
      const headers = { "Content-Type": "application/json" };
      const response = await fetch(url, {
        method: "PUT",
        headers,
        body: JSON.stringify({ ...PRODUCT, Desc }),
      });
      expect(response.status).toBe(200);
    },
    // -S leaves out site-packages, so only the standard library is there.
    reprice: (amount: number) =>
      promisify(execFile)(
        "python3",
        ["-S", packagePath("examples/services/pricing.py"), "1", String(amount)],
        {
          env: { ...process.env, CATALOG_URL, no_proxy: "*" },
        },
      ),
  };
}

test("under restore, Desc survives, whenever another writer changes it", async () => {
  const { taps, sidecar, decision, strictCode, stored, setDesc, reprice } = await startSystem("restore");
  expect({ verdict: decision.verdict, strictCode }).toEqual({ verdict: "adapted", strictCode: 0 });
  const bodiesOfTheApp: string[] = [];
  taps.onMessage = ({ from, body }) => from === FROM_APP.from && bodiesOfTheApp.push(body);

  await reprice(89);
  expect(await stored()).toEqual({ ...PRODUCT, Price: 89, Desc: "2TB" });

  // Between the app's GET and its PUT.
  taps.holdNext(FROM_APP, "PUT", () => setDesc("4TB"));
  await reprice(79);
  expect(await stored()).toEqual({ ...PRODUCT, Price: 79, Desc: "4TB" });
  expect(await sidecar.metric("keyshift_restores_total", { outcome: "conflict" })).toBe(0);

  // Between the sidecar's own read and its write, where only the ETag can tell.
  taps.holdNext(TO_CATALOG, "PUT", () => setDesc("8TB"));
  await reprice(69);
  expect(await stored()).toEqual({ ...PRODUCT, Price: 69, Desc: "8TB" });
  expect(await sidecar.metric("keyshift_restores_total", { outcome: "conflict" })).toBe(1);

  expect(bodiesOfTheApp.join()).toContain('"Amount":69');
  expect(bodiesOfTheApp.join()).not.toMatch(/Desc|k10|TB/);
});

test("under strip, Desc is lost, as the gate had warned", async () => {
  const { taps, decision, strictCode, stored, setDesc, reprice } = await startSystem("strip");
  expect(decision).toMatchObject({ admitted: true, verdict: "risky" });
  expect(decision.findings).toContainEqual(
    expect.objectContaining({ rule: "write-back-loses-field", level: "risky", field: "Product.Desc" }),
  );
  expect(strictCode).toBe(1);

  taps.holdNext(FROM_APP, "PUT", () => setDesc("4TB"));
  await reprice(89);
  expect(await stored()).toEqual({ ...PRODUCT, Price: 89, Desc: "" });
});

test("the demo shows both", async () => {
  const demo = startDemo([]);
  expect(await demo.exited, demo.output()).toBe(0);
  expect(demo.output()).toMatch(
    /write-back-loses-field.*"Price":89[^\n]*"Desc":"".*"Price":89[^\n]*"Desc":"4TB"[^\n]*If-Match/s,
  );
  expect(demo.running()).toEqual([]);
});
