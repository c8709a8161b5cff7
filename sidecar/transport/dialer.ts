import type { Socket } from "node:net";
import { type Address, isLoopback } from "../../src/util/addresses.js";
import type { TlsCredentials } from "../config/settings.js";
import { SidecarError } from "../errors.js";
import { buildConnector } from "./private-modules.js";

export interface DialOptions {
  tls?: TlsCredentials;
  /** Listeners of this sidecar, to which a connection would be a loop. */
  forbidden?: readonly Address[];
}

/** Opens one connection to a fixed address. */
export type Dial = (done: (error: NodeJS.ErrnoException | null, socket: Socket | null) => void) => void;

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

  constructor(connectTimeout: number) {
    this.#connectTimeout = connectTimeout;
  }

  get connectionCount(): number {
    return [...this.#localPorts.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Whether an accepted connection may be one that this dialer opened. Other hosts can use the same port. */
  mayHaveOpened(accepted: Socket): boolean {
    return this.#localPorts.has(accepted.remotePort);
  }

  to({ protocol, host, hostname, port }: URL, { tls, forbidden = [] }: DialOptions = {}): Dial {
    const connect = buildConnector({ ...tls, timeout: this.#connectTimeout });
    const target = { protocol, host, port, hostname: hostname.replace(/^\[|\]$/g, "") };
    return (done) =>
      connect(target, (error, socket) => {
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
