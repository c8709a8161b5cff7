import type { Socket } from "node:net";
import type { Traffic, Watched } from "../call/traffic.js";
import { SidecarError } from "../errors.js";
import { refuse } from "../http/listener.js";

const ESTABLISHED = "HTTP/1.1 200 Connection Established\r\n\r\n";

/** Request lines start with a capital letter. A TLS handshake starts with byte 22, and HTTP/2 with `PRI `. */
function isHttp1(first: Buffer): boolean {
  const start = first.toString("latin1", 0, 4);
  return /^[A-Z]/.test(start) && start !== "PRI ";
}

function join(near: Socket, far: Socket): void {
  far.allowHalfOpen = true;
  far.on("error", () => near.destroy()).on("close", () => near.destroySoon());
  near.on("close", () => far.destroySoon());
  near.pipe(far).pipe(near);
}

export interface ConnectOrder {
  authority: string;
  /** Present for a host whose plain HTTP must be adapted. It takes the socket over. */
  serve: (() => void) | undefined;
  refused(error: SidecarError): void;
}

/** Answers a CONNECT. Bytes that cannot be calls to a producer are tunnelled as they are. */
export function connect(traffic: Traffic, socket: Socket, { authority, serve, refused }: ConnectOrder): void {
  const fail = (error: SidecarError): void => {
    refused(error);
    refuse(socket, error);
  };
  if (!/^[^/\\?#@]+:\d+$/.test(authority) || !URL.canParse(`http://${authority}`)) {
    return void fail(new SidecarError("bad-request", "CONNECT needs a host and a port."));
  }
  // A tunnel counts as a call towards the limit.
  const tunnel: Watched = { slot: 0, sweep: () => {} };
  traffic.watch(tunnel);
  socket.once("close", () => traffic.unwatch(tunnel));
  if (traffic.overloaded) return void fail(new SidecarError("overloaded", "The sidecar is at its limits."));

  const dial = (established: boolean): void =>
    traffic.network.dialler(
      new URL(`http://${authority}`),
      {},
    )((error, far) => {
      if (far === null) {
        const cause = (error as NodeJS.ErrnoException).code;
        if (established) socket.destroy();
        else fail(new SidecarError("producer-unreachable", `${authority} is unreachable (${cause}).`));
      } else if (socket.destroyed) far.destroy();
      else {
        if (!established) socket.write(ESTABLISHED);
        join(socket, far);
      }
    });
  if (serve === undefined) return void dial(false);

  const hangUp = (): void => void socket.destroy();
  socket.write(ESTABLISHED);
  socket.setTimeout(traffic.settings.idleTimeout, hangUp).once("end", hangUp);
  socket.once("data", (first: Buffer) => {
    socket.setTimeout(0, hangUp).off("end", hangUp).pause().unshift(first);
    if (isHttp1(first)) {
      traffic.unwatch(tunnel);
      return serve();
    }
    traffic.quiet.warn("blind tunnel", { host: authority }, "calls in this tunnel cannot be adapted");
    dial(true);
  });
}
