import { once } from "node:events";
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request,
  type Server,
} from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

export interface Hop {
  from: string;
  to: string;
}

/** A request or a response, as it crossed a hop. */
export interface Message extends Hop {
  /** Of the request, also in its response: `GET /products/1`. */
  route: string;
  /** Only in a response. */
  status?: number | undefined;
  headers: IncomingHttpHeaders;
  body: string;
}

interface Hold extends Hop {
  method: string;
  action: () => Promise<unknown>;
}

/**
 * Recording proxies, one on each hop between two processes, so that the demo reports what was really sent.
 */
export class Taps {
  onMessage: (message: Message) => void = () => {};
  readonly #servers: Server[] = [];
  readonly #holds = new Set<Hold>();

  /**
   * Starts a proxy and returns its URL. `target` is called for each request, so it can change during a
   * rollout. Only routes that match `shown` are reported.
   */
  async open(hop: Hop, target: () => string, shown = /./): Promise<string> {
    const server = createServer(async (incoming, outgoing) => {
      try {
        const [answer, body] = await this.#relay(hop, incoming, target(), shown);
        outgoing.writeHead(answer.statusCode ?? 502, answer.rawHeaders).end(body);
      } catch {
        outgoing.destroy();
      }
    });
    // Clients close idle connections first, so that no request meets one that is closing.
    server.keepAliveTimeout = 0;
    this.#servers.push(server);
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** Holds the next request with this method on a hop until `action` is done. */
  holdNext(hop: Hop, method: string, action: () => Promise<unknown>): void {
    this.#holds.add({ ...hop, method, action });
  }

  async #relay(
    hop: Hop,
    incoming: IncomingMessage,
    target: string,
    shown: RegExp,
  ): Promise<[IncomingMessage, Buffer]> {
    const { method, url: path, rawHeaders } = incoming;
    const route = `${method} ${path}`;
    const note = ({ headers, statusCode }: IncomingMessage, body: Buffer): void => {
      if (shown.test(route))
        this.onMessage({ ...hop, route, status: statusCode ?? undefined, headers, body: body.toString() });
    };
    const sent = await buffer(incoming);
    for (const hold of this.#holds) {
      if (hold.from !== hop.from || hold.to !== hop.to || hold.method !== method) continue;
      this.#holds.delete(hold);
      await hold.action();
      break;
    }
    note(incoming, sent);
    const forwarded = request(target, { method, path, headers: rawHeaders, agent: false });
    const [answer] = (await once(forwarded.end(sent), "response")) as [IncomingMessage];
    const received = await buffer(answer);
    note(answer, received);
    return [answer, received];
  }

  close(): void {
    for (const server of this.#servers) server.close().closeAllConnections();
  }
}
