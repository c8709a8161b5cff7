import type { Socket } from "node:net";
import { SidecarError } from "../errors.js";
import type { Address, Credentials, Limits } from "../settings.js";
import { buildConnector } from "./undici.js";

export function isLoopback(host: string | undefined): boolean {
  return host !== undefined && /^(localhost|\[?::1\]?|(::ffff:)?127(\.\d+){3})$/.test(host);
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}

function reaches({ remoteAddress, remotePort, localAddress }: Socket, listener: Address): boolean {
  if (remotePort !== listener.port) return false;
  if (!isWildcard(listener.host)) return remoteAddress === listener.host;
  return remoteAddress === localAddress || isLoopback(remoteAddress);
}

export interface DialOptions {
  tls?: Credentials;
  /** Listeners of this sidecar, to which a connection would be a loop. */
  forbidden?: readonly Address[];
}

export type Dial = (done: (error: Error | null, socket: Socket | null) => void) => void;

/** Opens and keeps count of every connection that calls go out on. */
export class Network {
  readonly limits: Limits;
  /** How many open connections have each local port. */
  readonly #ports = new Map<number | undefined, number>();

  constructor(limits: Limits) {
    this.limits = limits;
  }

  get open(): number {
    return [...this.#ports.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Whether an accepted connection may be one of our own. Ports are shared, so this is only a suspicion. */
  mayHaveOpened(accepted: Socket): boolean {
    return this.#ports.has(accepted.remotePort);
  }

  dialler({ protocol, host, hostname, port }: URL, { tls, forbidden = [] }: DialOptions): Dial {
    const connect = buildConnector({ ...tls, timeout: this.limits.connectTimeout });
    const target = { protocol, host, port, hostname: hostname.replace(/^\[|\]$/g, "") };
    return (done) =>
      connect(target, (error, socket) => {
        if (error !== null) return done(error, null);
        // Judged by the connection, so that no spelling of an address can hide a loop.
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
    this.#ports.set(localPort, (this.#ports.get(localPort) ?? 0) + 1);
    socket.once("close", () => {
      const left = (this.#ports.get(localPort) ?? 0) - 1;
      if (left > 0) this.#ports.set(localPort, left);
      else this.#ports.delete(localPort);
    });
  }
}
