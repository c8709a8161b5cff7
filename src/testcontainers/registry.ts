import type { StartedTestContainer } from "testcontainers";
import { type Decision, RegistryClient, readCandidate } from "../../registry-client/index.js";
import { KeyshiftContainer, StartedKeyshiftContainer } from "./container.js";

const PORT = 7400;

/** A registry with an empty database. Unless it is given a token, it asks for none. */
export class KeyshiftRegistryContainer extends KeyshiftContainer {
  #token: string | undefined;

  constructor(image: string) {
    super(image, "registry", PORT);
  }

  /** Sidecars and clients that are made from the started container then use it. */
  withAdminToken(token: string): this {
    this.#token = token;
    return this;
  }

  override async start(): Promise<StartedKeyshiftRegistryContainer> {
    const token = this.#token;
    this.withEnvironment(
      token === undefined ? { KEYSHIFT_INSECURE: "true" } : { KEYSHIFT_ADMIN_TOKEN: token },
    );
    return new StartedKeyshiftRegistryContainer(await super.start(), token);
  }
}

export class StartedKeyshiftRegistryContainer extends StartedKeyshiftContainer {
  readonly #token: string | undefined;

  constructor(container: StartedTestContainer, token: string | undefined) {
    super(container);
    this.#token = token;
  }

  /** For the test's own process. */
  getUrl(): string {
    return this.hostUrl(PORT);
  }

  /** For containers on the same network. */
  getInternalUrl(): string {
    return this.internalUrl(PORT);
  }

  getAdminToken(): string | undefined {
    return this.#token;
  }

  getClient(): RegistryClient {
    return new RegistryClient({ url: this.getUrl(), token: this.#token });
  }

  /** Deploys signature files as one set. A refusal is an answer with `admitted: false`, not an error. */
  async deploy(...signatureFiles: string[]): Promise<Decision> {
    return this.getClient().deploy(await Promise.all(signatureFiles.map(readCandidate)));
  }
}
