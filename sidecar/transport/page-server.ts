import { createServer } from "node:http";
import type { Address } from "../../src/util/addresses.js";
import { bind } from "./bind.js";

export interface TextPage {
  status?: number;
  type?: string;
  text: string;
}

/** Serves read-only pages, and returns the bound address. `pageAt` must not reject. */
export function servePages(
  address: Address,
  flag: string,
  pageAt: (method: string, path: string) => Promise<TextPage>,
): Promise<Address> {
  const server = createServer(async ({ method = "", url = "" }, response) => {
    const page = await pageAt(method, url.split("?")[0] as string);
    const { status = 200, type = "text/plain; charset=utf-8", text } = page;
    const headers = { "Content-Type": type, "X-Content-Type-Options": "nosniff", Allow: "GET, HEAD" };
    response.writeHead(status, headers).end(text);
  });
  return bind(server, address, flag);
}
