import { expect, onTestFinished, test, vi } from "vitest";
import { packagePath } from "../../src/contract/package-path.js";
import { callJson, uniqueName, useImage } from "../support/docker.js";
import { attempt, run } from "../support/shell.js";

const image = useImage();

test("the Compose example comes up, and takes new versions under a running Backoffice", async () => {
  const hasPlugin = (await attempt("docker", ["compose", "version"])).code === 0;
  const [program, ...prefix] = hasPlugin ? ["docker", "compose"] : ["docker-compose"];
  // An empty port lets Docker choose one.
  const env = {
    COMPOSE_PROJECT_NAME: uniqueName("compose"),
    KEYSHIFT_IMAGE: image,
    ...{ REGISTRY_PORT: "", CATALOG_PORT: "", BACKOFFICE_PORT: "" },
  };
  const compose = (line: string, versions = {}) =>
    run(program, [...prefix, ...line.split(" ")], {
      cwd: packagePath("deploy/compose"),
      env: { ...env, ...versions },
    });
  const call = (service: string, path: string, method?: string) =>
    vi.waitFor(async () => callJson(`http://${await compose(`port ${service} 7471`)}${path}`, method), {
      timeout: 90_000,
      interval: 500,
    });
  onTestFinished(async () => void (await compose("down --volumes --timeout 0")));

  expect(await compose("--profile monitoring config --services")).toMatch(/grafana/);
  await compose("up --detach");
  expect(await call("backoffice", "/improve/1", "POST")).toBe("OK");
  expect(await call("catalog", "/products/1")).toEqual({
    Id: 1,
    Name: "HDD (Sale)",
    Amount: 99,
    Discount: 10,
  });

  const backoffice = await compose("ps --quiet backoffice backoffice-app");
  const versions = { CATALOG_VERSION: "2", MARKETING_VERSION: "2" };
  await compose("up --detach catalog catalog-app marketing marketing-app", versions);
  expect(await call("backoffice", "/improve/1", "POST")).toBe("OK");
  expect(await call("catalog", "/products/1")).toMatchObject({ Price: 99, Discount: 10, Desc: "2TB" });
  expect(await compose("ps --quiet backoffice backoffice-app")).toBe(backoffice);
});
