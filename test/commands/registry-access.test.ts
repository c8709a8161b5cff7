import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readTokens } from "../../src/registry/access.js";
import { ROUTES } from "../../src/registry/api/routes.js";
import { deploy, start } from "../registry/helpers.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { A, service } from "../support/signatures.js";

const [READER, SHOPS, ADMIN] = ["reader", "shops", "admin"].map((name) => `${name}-0123456789abcdef`);
const TOKENS = [
  { name: "reader", role: "read", sha256: createHash("sha256").update(READER).digest("hex") },
  { name: "shops", role: "deploy", token: SHOPS, services: ["shop", "till-*"], environments: ["prod"] },
];

const tokenFile = (...tokens: object[]) => JSON.stringify({ keyshift: 1, tokens });

async function guardedRegistry() {
  const file = join(scratch({ "tokens.yaml": tokenFile(...TOKENS) }), "tokens.yaml");
  return {
    file,
    ...(await startRegistry({ args: ["--tokens", file], env: { KEYSHIFT_ADMIN_TOKEN: ADMIN } })),
  };
}

test("tokens read, deploy named services, or administer", async () => {
  const registry = await guardedRegistry();
  const [reader, shops, admin] = [READER, SHOPS, ADMIN].map((token) => registry.clientOf("prod", token));
  const force = { reason: "A test." };
  await deploy(shops, service("shop", A), service("till-1", A));
  const lease = await start(admin, service("web", A));
  await deploy(registry.clientOf("staging", ADMIN), service("shop", A));
  expect(await reader.check([service("other", A)])).toMatchObject({ admitted: true });
  const forbidden = [
    () => reader.deploy([service("shop", A)]),
    () => reader.undeploy("shop"),
    () => shops.deploy([service("shop", A), service("shopping", A)]),
    () => shops.deploy([service("shop", A)], { force }),
    () => shops.undeploy("shop", { force }),
    () => shops.undeploy("web"),
    () => shops.join({ ...service("web", A), instance: "x" }),
    () => shops.renew(lease),
    () => shops.leave(lease),
    () => registry.clientOf("staging", SHOPS).status(),
  ];
  for (const call of forbidden)
    await expect(call(), String(call)).rejects.toMatchObject({ code: "forbidden", transient: false });
  expect((await reader.history()).map(({ actor }) => actor)).toEqual(["admin", "shops"]);
  const listed = await fetch(`${registry.url}/v1/environments`, {
    headers: { authorization: `Bearer ${SHOPS}` },
  });
  expect(await listed.json()).toEqual({ environments: ["prod"] });

  const basic = { headers: { authorization: `Basic ${btoa(`me:${SHOPS}`)}` } };
  for (const { method, path } of ROUTES) {
    const target = registry.url + path.replace(/\{\w+\}/g, "a");
    for (const headers of [{}, { authorization: "Bearer wrong" }, basic.headers]) {
      expect((await fetch(target, { method, headers })).status, path).toBe(401);
    }
  }
  const statusOf = async (path: string, init?: object) => (await fetch(registry.url + path, init)).status;
  expect({
    anonymous: await statusOf("/"),
    signedIn: await statusOf("/", basic),
    otherEnvironment: await statusOf("/?env=staging", basic),
  }).toEqual({ anonymous: 401, signedIn: 200, otherEnvironment: 403 });
  for (const path of ["/healthz", "/readyz", "/metrics"]) expect(await statusOf(path)).toBe(200);
  expect(JSON.stringify(registry.logs())).not.toContain("0123456789abcdef");

  const args = ["deploy", example("catalog.v1.signature.yaml"), "--registry", registry.url];
  expect(await keyshift(args)).toMatchObject({ code: 2, stderr: expect.stringContaining("KEYSHIFT_TOKEN") });
  const secret = join(scratch({ token: `${ADMIN}\n` }), "token");
  expect(await keyshift([...args, "--token-file", secret])).toMatchObject({ code: 0 });
});

test("SIGHUP reloads the tokens, and a bad file leaves the old ones in force", async () => {
  const registry = await guardedRegistry();
  const reload = async (text: string, message: string) => {
    writeFileSync(registry.file, text);
    registry.signal("SIGHUP");
    await expect.poll(() => registry.logs().at(-1)?.msg, { timeout: 30_000 }).toContain(message);
  };
  await reload("", "reload failed");
  expect(await registry.clientOf("prod", READER).status()).toEqual([]);
  await reload(tokenFile(TOKENS[1]), "reloaded");
  await expect(registry.clientOf("prod", READER).status()).rejects.toMatchObject({ code: "unauthenticated" });
});

test.each([
  [`keyshift: 1\ntokens: [{ token: ${ADMIN}`, "not valid YAML"],
  [tokenFile(), "fewer than 1"],
  [tokenFile({ name: "a", role: "root", token: ADMIN }), "/tokens/0/role"],
  [tokenFile({ name: "a", role: "read", token: "short" }), "shorter than 16"],
  [tokenFile({ name: "a", role: "read" }), "either a token or a sha256"],
  [tokenFile({ name: "a", role: "deploy", token: ADMIN }), "do not fit its role"],
  [tokenFile({ name: "a", role: "admin", token: ADMIN, services: ["shop"] }), "do not fit its role"],
  [
    tokenFile({ name: "a", role: "read", token: ADMIN }, { name: "b", role: "admin", token: ADMIN }),
    "the same token",
  ],
])("a flawed token file is refused without quoting a token: %#", (text, cause) => {
  expect(() => readTokens({ file: "tokens.yaml", text })).toThrow(cause);
  expect(() => readTokens({ file: "tokens.yaml", text })).not.toThrow(ADMIN);
});

test("without tokens it will not listen beyond loopback", async () => {
  const run = await keyshift(["registry", "--listen", "0.0.0.0:0"], { cwd: scratch() });
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining("--insecure") });
});

test.each([
  { host: "registry.test", args: [], status: 403 },
  { host: "registry.test", args: ["--insecure"], status: 200 },
  { host: "registry.localhost", args: [], status: 200 },
])("called as $host, with $args, it answers $status", async ({ host, args, status }) => {
  const { url } = await startRegistry({ args });
  const [response] = await once(get(`${url}/v1/environments`, { headers: { host } }), "response");
  expect(response.resume().statusCode).toBe(status);
});
