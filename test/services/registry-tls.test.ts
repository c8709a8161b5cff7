import { execFileSync } from "node:child_process";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { keyshift, scratch } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";

/** Self-signed pairs, each its own authority. */
function certificates(...names: string[]) {
  const cwd = scratch();
  for (const name of names) {
    const subject = ["-subj", `/CN=${name}`, "-addext", "subjectAltName=IP:127.0.0.1"];
    const files = ["-keyout", `${name}.key`, "-out", `${name}.pem`];
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "ed25519", "-nodes", "-days", "1", ...subject, ...files],
      { cwd, stdio: "pipe" },
    );
  }
  return (name: string) => join(cwd, name);
}

test("it serves HTTPS, can insist on client certificates, and reloads its own on SIGHUP and when the files change", async () => {
  const file = certificates("server", "renewed", "latest", "client");
  const registry = await startRegistry({
    args: [
      "--tls-cert",
      file("server.pem"),
      "--tls-key",
      file("server.key"),
      "--tls-client-ca",
      file("client.pem"),
    ],
  });
  const status = (...flags: string[]) => keyshift(["status", "--registry", registry.url, ...flags]);
  const trusting = (name: string) => ["--registry-ca", file(`${name}.pem`)];
  const showing = (name: string) => [
    "--registry-cert",
    file(`${name}.pem`),
    "--registry-key",
    file(`${name}.key`),
  ];
  expect(await status(...trusting("server"), ...showing("client"))).toMatchObject({ code: 0 });
  expect(await status(...showing("client"))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("self-signed"),
  });
  expect(await status(...trusting("server"))).toMatchObject({ code: 2 });
  expect(await status(...trusting("server"), ...showing("renewed"))).toMatchObject({ code: 2 });

  for (const ending of ["pem", "key"]) copyFileSync(file(`renewed.${ending}`), file(`server.${ending}`));
  registry.signal("SIGHUP");
  await expect.poll(() => registry.logs().map(({ msg }) => msg), { timeout: 30_000 }).toContain("reloaded");
  expect(await status(...trusting("renewed"), ...showing("client"))).toMatchObject({ code: 0 });

  for (const ending of ["pem", "key"]) copyFileSync(file(`latest.${ending}`), file(`server.${ending}`));
  await expect
    .poll(() => status(...trusting("latest"), ...showing("client")), { timeout: 30_000 })
    .toMatchObject({ code: 0 });
});

test("a key that is not the certificate's is refused at the start", async () => {
  const file = certificates("one", "two");
  const args = ["--tls-cert", file("one.pem"), "--tls-key", file("two.key")];
  await expect(startRegistry({ args })).rejects.toThrow(/exited with 2: The TLS files cannot be used/);
});
