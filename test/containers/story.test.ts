// The example story through `keyshift/testcontainers`, as a user's own test would have it.
import { KeyshiftRegistryContainer, KeyshiftSidecarContainer } from "keyshift/testcontainers";
import { GenericContainer, Network, type StartedTestContainer, Wait } from "testcontainers";
import { expect, onTestFinished, test } from "vitest";
import { example } from "../support/cli.js";
import { callJson, useImage } from "../support/docker.js";
import { metricIn } from "../support/sidecar.js";

const image = useImage();

const HDD = { Id: 1, Name: "HDD" };
const ON_SALE = { Id: 1, Name: "HDD (Sale)" };

function stopAfterTest<T extends StartedTestContainer>(container: T) {
  onTestFinished(async () => void (await container.stop({ timeout: 0 })));
  return container;
}

test("Backoffice stays up while its producers' containers are replaced", async () => {
  const network = await new Network().start();
  onTestFinished(async () => void (await network.stop()));
  const registry = stopAfterTest(
    await new KeyshiftRegistryContainer(image)
      .withNetwork(network)
      .withAdminToken("a-token-of-this-test")
      .start(),
  );

  const sidecarOf = (service: string, version: number) =>
    new KeyshiftSidecarContainer(image)
      .withNetwork(network)
      .withRegistry(registry)
      .withSignature(example(`${service}.v${version}.signature.yaml`))
      .withProducer("catalog", "http://catalog:7471")
      .withProducer("marketing", "http://marketing:7471");

  const live = new Map<string, StartedTestContainer[]>();
  async function deploy(service: string, version: number) {
    const sidecar = stopAfterTest(
      await sidecarOf(service, version).withNetworkAliases(service).withApp(8080).start(),
    );
    const app = await new GenericContainer(image)
      .withNetworkMode(sidecar.getNetworkMode())
      .withEntrypoint(["node"])
      .withCommand([`/opt/keyshift/dist/examples/services/${service}.js`])
      .withEnvironment({
        VERSION: String(version),
        CATALOG_URL: "http://127.0.0.1:7470/catalog",
        MARKETING_URL: "http://127.0.0.1:7470/marketing",
      })
      .withWaitStrategy(Wait.forLogMessage("listening"))
      .start();
    for (const old of live.get(service) ?? []) await old.stop();
    live.set(service, [sidecar, stopAfterTest(app)]);
    return sidecar;
  }

  let product = `${(await deploy("catalog", 1)).getInboundUrl()}/products/1`;
  await deploy("marketing", 1);
  const backoffice = await deploy("backoffice", 1);
  const improve = () => callJson(`${backoffice.getInboundUrl()}/improve/1`, "POST");
  const counted = async (name: string) =>
    metricIn(await (await fetch(`${backoffice.getAdminUrl()}/metrics`)).text(), name);
  const handshakes = async () => ({
    rejections: await counted("keyshift_rejections_total"),
    fetches: await counted("keyshift_contract_fetches_total"),
  });
  expect(await improve()).toBe("OK");
  expect(await callJson(product)).toEqual({ ...ON_SALE, Amount: 99, Discount: 10 });

  // A second sidecar with Backoffice's signature shows the test what Backoffice sees.
  const observer = stopAfterTest(await sidecarOf("backoffice", 1).withExposedOutbound().start());
  const seen = () => callJson(`${observer.getOutboundUrl("catalog")}/products/1`);

  const { fetches: fetchedAtStart } = await handshakes();
  const [catalog] = await Promise.all([deploy("catalog", 2), deploy("marketing", 2)]);
  product = `${catalog.getInboundUrl()}/products/1`;
  expect(await seen()).toEqual({ ...HDD, Amount: 99, Discount: 0, "#k10": "2TB" });
  await improve();
  expect(await callJson(product)).toEqual({ ...ON_SALE, Price: 99, Discount: 10, Desc: "2TB" });
  expect(await handshakes()).toEqual({ rejections: 2, fetches: fetchedAtStart + 2 });
  await improve();
  expect(await handshakes()).toEqual({ rejections: 2, fetches: fetchedAtStart + 2 });

  expect(await registry.deploy(example("catalog.v3.signature.yaml"))).toMatchObject({
    admitted: false,
    mustChange: ["marketing"],
  });
  await expect(deploy("catalog", 3)).rejects.toThrow(/marketing -> catalog: Product\.Discount/);

  await deploy("marketing", 3);
  product = `${(await deploy("catalog", 3)).getInboundUrl()}/products/1`;
  expect(await seen()).toEqual({ ...HDD, Amount: 99, Discount: 0, "#k10": "2TB" });
  await improve();
  expect(await callJson(product)).toEqual({ ...ON_SALE, Price: 99, Desc: "2TB" });
});
