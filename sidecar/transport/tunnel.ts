// The socket work of a CONNECT.
import type { Socket } from "node:net";
import type { Transform } from "node:stream";
import { SidecarError } from "../errors.js";
import type { Dial } from "./dialer.js";

const ESTABLISHED = "HTTP/1.1 200 Connection Established\r\n\r\n";

/** Joins two sockets. What the upstream sends goes through `filter`, if there is one. */
export function splice(client: Socket, upstream: Socket, filter?: Transform): void {
  if (client.destroyed) return void upstream.destroy();
  upstream.allowHalfOpen = true;
  upstream.on("error", () => client.destroy());
  upstream.on("close", () => {
    // After a clean end, the filter may still hold the last bytes.
    if (filter?.writableEnded && !filter.readableEnded) filter.once("end", () => client.destroySoon());
    else client.destroySoon();
  });
  client.on("close", () => upstream.destroySoon());
  client.pipe(upstream);
  (filter === undefined ? upstream : upstream.pipe(filter)).pipe(client);
}

/** Connects first, and only then accepts the CONNECT and joins the sockets. */
export function openTunnel(
  client: Socket,
  authority: string,
  dial: Dial,
  onFailure: (error: SidecarError) => void,
): void {
  dial((error, upstream) => {
    if (upstream === null) {
      return onFailure(
        new SidecarError("producer-unreachable", `${authority} is unreachable (${error?.code}).`),
      );
    }
    if (!client.destroyed) client.write(ESTABLISHED);
    splice(client, upstream);
  });
}

/** Joins a client whose CONNECT is already accepted. A failure can then only be told by hanging up. */
export function continueTunnel(client: Socket, dial: Dial): void {
  dial((_, upstream) => (upstream === null ? client.destroy() : splice(client, upstream)));
}

/** Accepts a CONNECT, and tells from the first bytes, which it leaves unread, whether HTTP/1 follows. */
export function sniffTunnel(client: Socket, timeoutMs: number, done: (isHttp1: boolean) => void): void {
  const hangUp = (): void => void client.destroy();
  client.write(ESTABLISHED);
  client.setTimeout(timeoutMs, hangUp).once("end", hangUp);
  client.once("data", (first: Buffer) => {
    client.setTimeout(0, hangUp).off("end", hangUp).pause().unshift(first);
    // Request lines start with a capital letter. A TLS handshake starts with byte 22, and HTTP/2 with `PRI `.
    const start = first.toString("latin1", 0, 4);
    done(/^[A-Z]/.test(start) && start !== "PRI ");
  });
}
