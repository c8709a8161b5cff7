import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { deploy, start } from "../registry/helpers.js";
import { startRegistry } from "../support/registry.js";
import { A, candidate, service } from "../support/signatures.js";

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
});
afterAll(() => browser.close());

/** Opens the page, and fails the test on any outside request, dialog or console error. */
async function open(url: string, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 600 }, ...options });
  const incidents: string[] = [];
  page.on("request", (request) => request.url().startsWith(url) || incidents.push(request.url()));
  page.on("console", (message) => incidents.push(message.text()));
  page.on("dialog", (dialog) => incidents.push(dialog.message()));
  onTestFinished(() => expect(incidents).toEqual([]));
  await page.goto(url);
  return { page, textOf: (name: string) => page.getByRole("region", { name }).innerText() };
}

test("it shows the graph with verdicts, versions, instances, users of fields, and refusals", async () => {
  const registry = await startRegistry({ args: ["--lease", "600"] });
  const client = registry.clientOf("production");
  await deploy(registry.clientOf("staging"), candidate("catalog.v3"));
  await deploy(client, ...["catalog.v1", "marketing.v1", "backoffice.v1"].map(candidate));
  const instances = [
    ["backoffice.v1", 2],
    ["catalog.v1", 1],
    ["marketing.v2", 2],
    ["catalog.v2", 3],
  ] as const;
  for (const [name, count] of instances) {
    for (let replica = 0; replica < count; replica += 1)
      await start(client, candidate(name), `${name}-${replica}`);
  }
  await client.deploy([candidate("catalog.v3")]);

  const { page, textOf } = await open(registry.url, { deviceScaleFactor: 2 });
  expect(await page.locator(".edge title").allTextContents()).toEqual([
    "backoffice uses catalog: adapted",
    "backoffice uses marketing: adapted",
    expect.stringMatching(/^marketing uses catalog: (compatible|adapted)$/),
  ]);
  expect(await textOf("History")).toMatch(/refused catalog.*marketing → catalog.*Product\.Discount/s);
  // The picture in the docs is made by this test.
  if (process.env.KEYSHIFT_SCREENSHOT)
    await page.screenshot({ path: process.env.KEYSHIFT_SCREENSHOT, fullPage: true });

  await page.locator(".graph a", { hasText: "catalog" }).click();
  await page.waitForURL(/service=catalog/);
  expect(await textOf("Live versions")).toMatch(/current\s+3.*draining\s+1/s);
  expect(await textOf("Instances")).toContain("catalog.v1-0");
  expect(await textOf("Who uses what")).toMatch(
    /Product\.Discount\s+field\s+marketing.*Product\.Price\s+field\s+nobody/s,
  );
  await page.getByRole("link", { name: "staging" }).click();
  await page.waitForURL(/env=staging/);
  expect(await textOf("Live versions")).not.toContain("marketing");
});

test("text from contracts, instances and reasons stays text, behind a token", async () => {
  const token = "0123456789abcdef";
  const registry = await startRegistry({ args: ["--admin-token", token] });
  const client = registry.clientOf("default", token);
  const markup = `"'></code><img src=x onerror=alert(1)><script>alert(2)</script>&amp;`;
  const fields = { ...A, [markup]: "string" };
  await start(client, service("shop", fields), markup);
  await deploy(client, service("web", A, { shop: fields }));
  await client.deploy([service("shop", A)], { force: { reason: markup } });

  const { page, textOf } = await open(registry.url, { httpCredentials: { username: "me", password: token } });
  expect(await page.locator(".edge.breaking").count()).toBe(1);
  await page.goto(`${registry.url}/?service=shop`);
  for (const name of ["Instances", "Who uses what", "History"]) expect(await textOf(name)).toContain(markup);
  expect(await page.locator("img, script").count()).toBe(0);
});

test("cycles are drawn, and a large environment is listed instead", async () => {
  const { client, url } = await startRegistry();
  await deploy(client, service("ping", A, { pong: A, ping: A }), service("pong", A, { ping: A }));
  const { page, textOf } = await open(url);
  expect(await page.locator(".edge").count()).toBe(3);
  await deploy(client, ...Array.from({ length: 70 }, (_, at) => service(`user-${at}`, A, { ping: A })));
  await page.reload();
  expect(await textOf("Dependencies")).toContain("too many");
  await page.goto(`${url}/?service=ping`);
  expect(await textOf("Dependencies")).toMatch(/user-69\s+ping\s+same/);
});
