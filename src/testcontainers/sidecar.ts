import { basename, dirname, posix, resolve } from "node:path";
import { loadSignature } from "../contract/load.js";
import { KeyshiftContainer, StartedKeyshiftContainer } from "./container.js";
import type { StartedKeyshiftRegistryContainer } from "./registry.js";

const OUTBOUND_PORT = 7470;
const INBOUND_PORT = 7471;
const ADMIN_PORT = 7472;

/** A sidecar. It starts before its app, which then joins its network namespace, as in a pod. */
export class KeyshiftSidecarContainer extends KeyshiftContainer {
  readonly #producers = new Map<string, string>();

  constructor(image: string) {
    super(image, "sidecar", ADMIN_PORT);
    // A test must not pass unchecked because the registry was out of reach, nor wait for last calls.
    this.withEnvironment({ KEYSHIFT_REQUIRE_ADMISSION: "true", KEYSHIFT_DRAIN_QUIET: "0" });
  }

  /** Copies the signature and every file that it refers to. Throws at once if one of them is wrong. */
  withSignature(file: string): this {
    // The host's own layout is kept, so that paths which climb out of the folder still work.
    const folder = posix.join("/signature", dirname(resolve(file)).replaceAll("\\", "/").replace(":", ""));
    const contents = [...loadSignature(file).files()].map(([path, content]) => ({
      content,
      target: posix.join(folder, path),
      mode: 0o644,
    }));
    return this.withCopyContentToContainer(contents).withEnvironment({
      KEYSHIFT_SIGNATURE: posix.join(folder, basename(file)),
    });
  }

  /** A URL must be one that the container can reach. */
  withRegistry(registry: StartedKeyshiftRegistryContainer | string): this {
    if (typeof registry === "string") return this.withEnvironment({ KEYSHIFT_REGISTRY: registry });
    const token = registry.getAdminToken();
    return this.withEnvironment({
      KEYSHIFT_REGISTRY: registry.getInternalUrl(),
      ...(token !== undefined && { KEYSHIFT_TOKEN: token }),
    });
  }

  /** Opens the inbound listener, in front of a port in the shared namespace or of a URL. */
  withApp(app: number | string): this {
    const url = typeof app === "number" ? `http://127.0.0.1:${app}` : app;
    return this.withEnvironment({ KEYSHIFT_APP: url }).withExposedPorts(INBOUND_PORT);
  }

  withProducer(name: string, producer: StartedKeyshiftSidecarContainer | string): this {
    this.#producers.set(name, typeof producer === "string" ? producer : producer.getInternalUrl());
    const pairs = [...this.#producers].map((pair) => pair.join("="));
    return this.withEnvironment({ KEYSHIFT_PRODUCER: pairs.join(" ") });
  }

  /** For a consumer that runs in the test's own process. Whoever reaches the port can use it as a proxy. */
  withExposedOutbound(): this {
    return this.withEnvironment({ KEYSHIFT_OUTBOUND: `0.0.0.0:${OUTBOUND_PORT}` }).withExposedPorts(
      OUTBOUND_PORT,
    );
  }

  /** Resolves once the registry has admitted it, and rejects with the findings if it is refused. */
  override async start(): Promise<StartedKeyshiftSidecarContainer> {
    return new StartedKeyshiftSidecarContainer(await super.start());
  }
}

export class StartedKeyshiftSidecarContainer extends StartedKeyshiftContainer {
  /** What to give `withNetworkMode` of the app's container. */
  getNetworkMode(): string {
    return `container:${this.getId()}`;
  }

  /** Where the test reaches the app. It needs `withApp`. */
  getInboundUrl(): string {
    return this.hostUrl(INBOUND_PORT);
  }

  /** Where containers on the same network reach the app. */
  getInternalUrl(): string {
    return this.internalUrl(INBOUND_PORT);
  }

  /** The base URL by which the test calls a producer. It needs `withExposedOutbound`. */
  getOutboundUrl(producer: string): string {
    return `${this.hostUrl(OUTBOUND_PORT)}/${producer}`;
  }

  getAdminUrl(): string {
    return this.hostUrl(ADMIN_PORT);
  }
}
