import { isIP, type Socket } from "node:net";
import { type Address, isLoopback } from "../../src/util/addresses.js";
import type { TlsCredentials } from "../../src/util/tls-files.js";
import { SidecarError } from "../errors.js";
import { buildConnector } from "./private-modules.js";

export interface DialOptions {
  /** Only producers are checked against `--producer-ca` and shown the client certificate. */
  isProducer?: boolean;
  /** The local address to connect from. */
  source?: string | undefined;
  /** Whether TLS also offers HTTP/2. */
  allowH2?: boolean;
  /** Listeners of this sidecar, to which a connection would be a loop. */
  forbidden?: readonly Address[];
}

/** Opens one connection to a fixed address. */
export type Dial = (done: (error: NodeJS.ErrnoException | null, socket: Socket | null) => void) => void;

type Connector = ReturnType<typeof buildConnector>;

function reaches({ remoteAddress, remotePort, localAddress }: Socket, { host, port }: Address): boolean {
  if (remotePort !== port) return false;
  if (host !== "0.0.0.0" && host !== "::") return remoteAddress === host;
  return remoteAddress === localAddress || isLoopback(remoteAddress);
}

/** Opens every connection that calls go out on, counts them, and refuses those that would be a loop. */
export class Dialer {
  readonly #connectTimeout: number;
  /** How many open connections have each local port. */
  readonly #localPorts = new Map<number | undefined, number>();
  #producerTls: TlsCredentials;

  constructor(connectTimeout: number, producerTls: TlsCredentials) {
    this.#connectTimeout = connectTimeout;
    this.#producerTls = producerTls;
  }

  /** Applies to the connections that are opened from now on. */
  setProducerTls(credentials: TlsCredentials): void {
    this.#producerTls = credentials;
  }

  get connectionCount(): number {
    return [...this.#localPorts.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Whether an accepted connection may be one that this dialer opened. Other hosts can use the same port. */
  mayHaveOpened(accepted: Socket): boolean {
    return this.#localPorts.has(accepted.remotePort);
  }

  to({ protocol, host, hostname, port }: URL, options: DialOptions = {}): Dial {
    const { source, forbidden = [] } = options;
    const connector = this.#connectorFor(options);
    const target = { protocol, host, port, hostname: hostname.replace(/^\[|\]$/g, ""), localAddress: source };
    return (done) =>
      connector()(target, (error, socket) => {
        if (error !== null) return done(error, null);
        // The open socket is checked, not the URL, so that no spelling of an address can hide a loop.
        if (forbidden.some((listener) => reaches(socket, listener))) {
          socket.destroy();
          return done(new SidecarError("loop", `${host} is this sidecar itself.`), null);
        }
        this.#track(socket);
        done(null, socket);
      });
  }

  /** New credentials get a new connector, as the old one would resume TLS sessions that the old ones began. */
  #connectorFor({ isProducer, source, allowH2 }: DialOptions): () => Connector {
    // A name such as `localhost` must resolve to the family of the source address.
    const common = {
      timeout: this.#connectTimeout,
      allowH2,
      family: source === undefined ? 0 : isIP(source),
    };
    let built: { tls: TlsCredentials | undefined; connector: Connector } | undefined;
    return () => {
      const tls = isProducer ? this.#producerTls : undefined;
      if (built === undefined || built.tls !== tls)
        built = { tls, connector: buildConnector({ ...tls, ...common }) };
      return built.connector;
    };
  }

  #track(socket: Socket): void {
    const { localPort } = socket;
    this.#localPorts.set(localPort, (this.#localPorts.get(localPort) ?? 0) + 1);
    socket.once("close", () => {
      const left = (this.#localPorts.get(localPort) ?? 0) - 1;
      if (left > 0) this.#localPorts.set(localPort, left);
      else this.#localPorts.delete(localPort);
    });
  }
}
