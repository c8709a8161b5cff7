import { expect, onTestFinished, test } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { scratch } from "../support/cli.js";
import { callJson, docker, uniqueName, useImage } from "../support/docker.js";
import { manifests, render } from "../support/kustomize.js";
import { startNode } from "../support/pods.js";
import { run } from "../support/shell.js";
import { metricIn } from "../support/sidecar.js";

const image = useImage();

const TOKEN = "a-token-of-this-test";
const TOKENS = JSON.stringify({
  keyshift: 1,
  tokens: [{ name: "shop", role: "deploy", services: ["catalog", "pricing"], token: TOKEN }],
});

/** Copies this host's iptables, with its libraries, into the working folder. */
const COPY_IPTABLES = `
  real=$(readlink -f "$(command -v iptables)")
  for file in "$real" /usr/lib/*/xtables/*.so; do echo "$file"; ldd "$file" | grep -o '/[^ ]*'; done |
    sort -u | xargs cp --parents -L -t .
  mkdir -p usr/bin && ln -s "$real" usr/bin/iptables`;

async function build(...args: string[]) {
  const name = uniqueName("capture");
  await docker("build", `--tag=${name}`, ...args);
  onTestFinished(async () => void (await docker("rmi", name)));
  return name;
}

/** An engine that is given its base image can pull none, so there the host's iptables stands in for Debian's. */
async function buildCaptureImage() {
  const flags = [`--file=${manifests("capture/Dockerfile")}`, packagePath("deploy/iptables")];
  if (process.env.NODE_IMAGE === undefined) return build(...flags);
  const cwd = scratch({ Dockerfile: `FROM ${process.env.NODE_IMAGE}\nCOPY . /\n` });
  await run("sh", ["-ec", COPY_IPTABLES], { cwd });
  return build(`--build-arg=BASE_IMAGE=${await build(cwd)}`, ...flags);
}

test("the manifests' containers work together as they are written", async () => {
  const apply = await startNode(
    { keyshift: image, "keyshift-capture": await buildCaptureImage() },
    { "keyshift-tokens": { "tokens.yaml": TOKENS }, "keyshift-token": { token: TOKEN } },
  );
  await apply(await render(manifests("registry")));
  const catalog = await apply(await render(manifests("examples/catalog")));
  // The Job calls http://catalog in the terms of version 1, so it completes only if capture works.
  const pricing = await apply(await render(manifests("examples/pricing")));
  const product = await callJson(`${await catalog.url(7471)}/products/1`);
  expect(product).toEqual({ Id: 1, Name: "HDD", Price: 89, Discount: 0, Desc: "2TB" });

  for (const { url, ids } of [catalog, pricing]) {
    expect(await docker("exec", ids.keyshift, "env")).toMatch(/^KEYSHIFT_REGISTRY_PORT=tcp:/m);
    expect(metricIn(await (await fetch(`${await url(7472)}/metrics`)).text(), "keyshift_admitted")).toBe(1);
  }
  await docker("kill", "--signal=TERM", pricing.ids.keyshift);
  expect(await docker("wait", pricing.ids.keyshift)).toBe("0");
});
