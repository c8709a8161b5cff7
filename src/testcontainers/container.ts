import {
  AbstractStartedContainer,
  GenericContainer,
  type StopOptions,
  type StoppedTestContainer,
  Wait,
} from "testcontainers";
import { formatAddress } from "../util/addresses.js";

/** Longer than a sidecar or a registry may take to drain. */
const STOP_TIMEOUT_MS = 30_000;

/** What the registry's and the sidecar's containers share. */
export class KeyshiftContainer extends GenericContainer {
  constructor(image: string, command: string, readinessPort: number) {
    super(image);
    this.withCommand([command])
      .withExposedPorts(readinessPort)
      .withWaitStrategy(Wait.forHttp("/readyz", readinessPort, { abortOnContainerExit: true }));
  }
}

export class StartedKeyshiftContainer extends AbstractStartedContainer {
  /** Drains first. A sidecar that is killed keeps its version live until its lease runs out. */
  override stop(options?: Partial<StopOptions>): Promise<StoppedTestContainer> {
    return super.stop({ timeout: STOP_TIMEOUT_MS, ...options });
  }

  protected hostUrl(port: number): string {
    return `http://${formatAddress({ host: this.getHost(), port: this.getMappedPort(port) })}`;
  }

  protected internalUrl(port: number): string {
    // A container with an alias is on the default bridge as well as on the network that it was given.
    const names = this.getNetworkNames();
    const network = names.find((name) => name !== "bridge") ?? "bridge";
    return `http://${this.getIpAddress(network)}:${port}`;
  }
}
