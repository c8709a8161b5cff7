// Renders the manifests with kustomize. test/containers/pods.test.ts runs their containers.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import yaml from "js-yaml";
import { expect, test } from "vitest";
import { loadCommand } from "../../dist/src/cli/catalogue.js";
import { variableFor } from "../../src/cli/command.js";
import { example, keyshift, scratch } from "../support/cli.js";
import { manifests, render } from "../support/kustomize.js";

/**
 * Validates an object against its schema, and returns the members that the validator never read. It accepts
 * unknown members, so that is how a misspelt one shows.
 */
function validate(object) {
  const unread = new Set<string>();
  const watched = (value, path: string) => {
    if (typeof value !== "object" || value === null) return value;
    const entries = Object.entries(value).map(([name, member]) => [name, watched(member, `${path}/${name}`)]);
    if (Array.isArray(value)) return entries.map(([, member]) => member);
    for (const [name] of entries) unread.add(`${path}/${name}`);
    return new Proxy(Object.fromEntries(entries), {
      get(target, name: string) {
        unread.delete(`${path}/${name}`);
        return target[name];
      },
    });
  };
  const model = createRequire(import.meta.url)(`kubernetes-models/${object.apiVersion}`)[object.kind];
  model.prototype.validate.call(watched(object, object.kind));
  return [...unread];
}

const podOf = (objects) => objects.find(({ spec }) => spec?.template).spec.template;

/** Renders a kustomization of a user's own, which refers to ours. */
function renderOwn(kustomization: (path: (folder: string) => string) => object, files = {}) {
  const from = join(scratch(), "..", "any");
  return render(
    scratch({ ...files, "kustomization.yaml": kustomization((folder) => relative(from, manifests(folder))) }),
  );
}

function workload(kind: string, name: string, labels = {}) {
  const template = {
    metadata: { labels: { name }, annotations: { own: "kept" } },
    spec: {
      initContainers: [{ name: "migrate", image: "app" }],
      containers: [{ name: "app", image: "app" }],
    },
  };
  const spec = kind === "Job" ? { template } : { selector: { matchLabels: { name } }, template };
  return { apiVersion: kind === "Job" ? "batch/v1" : "apps/v1", kind, metadata: { name, labels }, spec };
}

test("the schema check finds a wrong type and a misspelt member", () => {
  const { spec, ...rest } = workload("Deployment", "app");
  expect(() => validate({ ...rest, spec: { ...spec, replicas: "two" } })).toThrow(/replicas/);
  expect(validate({ ...rest, spec: { ...spec, replica: 2 } })).toEqual(["Deployment/spec/replica"]);
});

test.each(["registry", "registry-postgres", "examples/catalog", "examples/pricing"])(
  "%s fits Kubernetes' schemas, and sets only variables that Keyshift reads",
  async (folder) => {
    const objects = await render(manifests(folder));
    expect(objects.flatMap(validate)).toEqual([]);
    const { initContainers = [], containers } = podOf(objects).spec;
    const { args, env, securityContext } = [...initContainers, ...containers].find(({ name }) =>
      /^(keyshift|registry)$/.test(name),
    );
    const known = Object.keys((await loadCommand(args[0])).flags).map(variableFor);
    expect(known).toEqual(expect.arrayContaining(env.map(({ name }) => name)));
    expect({ ...podOf(objects).spec.securityContext, ...securityContext }).toMatchObject({
      runAsNonRoot: true,
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ["ALL"] },
      seccompProfile: { type: "RuntimeDefault" },
    });
  },
);

test("the PostgreSQL overlay has several replicas and no volume of data", async () => {
  const objects = await render(manifests("registry-postgres"));
  expect(objects.map(({ kind }) => kind).sort()).toEqual(["Deployment", "PodDisruptionBudget", "Service"]);
  expect(objects.find(({ kind }) => kind === "Deployment").spec.replicas).toBe(3);
  expect(podOf(objects).spec.volumes.map(({ name }) => name)).toEqual(["tokens"]);
  expect(podOf(objects).spec.containers[0].env).toEqual([
    { name: "KEYSHIFT_DATABASE", valueFrom: { secretKeyRef: { name: "keyshift-database", key: "url" } } },
  ]);
});

test("the components go first in any Deployment or Job, keep what is there, and spare one that opts out", async () => {
  const spared = workload("Deployment", "cache", { "keyshift/sidecar": "false" });
  const files = {
    "a.json": workload("Deployment", "web"),
    "b.json": workload("Job", "nightly"),
    "c.json": spared,
  };
  const components = ["sidecar", "capture", "scrape-annotations"];
  const objects = await renderOwn(
    (path) => ({ resources: Object.keys(files), components: components.map(path) }),
    files,
  );
  expect(objects.flatMap(validate)).toEqual([]);
  expect(objects).toContainEqual(spared);
  for (const name of ["web", "nightly"]) {
    const { metadata, spec } = objects.find((each) => each.metadata.name === name).spec.template;
    expect(metadata.annotations).toMatchObject({ own: "kept", "prometheus.io/port": "7472" });
    expect(spec.containers).toEqual([{ name: "app", image: "app" }]);
    const [capture, sidecar, own] = spec.initContainers;
    expect({ capture, sidecar, own }).toMatchObject({
      capture: { name: "keyshift-capture" },
      sidecar: { restartPolicy: "Always" },
      own: { name: "migrate" },
    });
    expect(sidecar.env).toContainEqual({ name: "KEYSHIFT_FORWARDED", value: "true" });
    expect(sidecar.env).toContainEqual({ name: "KEYSHIFT_APP_SOURCE", value: "127.0.0.6" });
    expect(capture.env).toContainEqual({
      name: "KEYSHIFT_CAPTURE_UID",
      value: `${sidecar.securityContext.runAsUser}`,
    });
  }
});

test("the manual's patch gives a service a ConfigMap and a Secret of its own", async () => {
  const manual = readFileSync(manifests("../../docs/deploying.md"), "utf8");
  const snippet = yaml.load(/```yaml\n(configMapGenerator:.*?)```/s.exec(manual)[1]);
  const files = { "app.json": workload("Deployment", "catalog"), "keyshift.yaml": "a bundle" };
  const objects = await renderOwn(
    (path) => ({ resources: ["app.json"], components: [path("sidecar")], ...snippet }),
    files,
  );
  const { volumes, initContainers } = podOf(objects).spec;
  expect(volumes[0].configMap.name).toMatch(/^catalog-signature-\w+$/);
  expect(initContainers[0].env).toContainEqual({
    name: "KEYSHIFT_TOKEN",
    valueFrom: { secretKeyRef: { name: "catalog-token", key: "token" } },
  });
});

test.each([
  ["catalog", "catalog.v2"],
  ["pricing", "pricing.restore"],
])("the bundle of the %s example is that of its signature", async (folder, signature) => {
  const { stdout } = await keyshift(["bundle", example(`${signature}.signature.yaml`)]);
  expect(readFileSync(manifests(`examples/${folder}/keyshift.yaml`), "utf8")).toBe(stdout);
});
