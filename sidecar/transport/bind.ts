import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { InputError } from "../../src/contract/problems.js";
import { type Address, formatAddress } from "../../src/util/addresses.js";

/** The queue of connections that wait to be accepted. Node's 511 drops some in a burst. Linux may trim it. */
const BACKLOG = 4096;

/** Listens, and returns the address that was really bound. Throws `InputError`. */
export async function bind(server: Server, address: Address, flag: string): Promise<Address> {
  try {
    await once(server.listen({ ...address, backlog: BACKLOG }), "listening");
  } catch (error) {
    throw new InputError({
      cause: `Cannot listen on ${formatAddress(address)} (${(error as NodeJS.ErrnoException).code}).`,
      fix: `Free that address, or give --${flag} another one.`,
    });
  }
  // A failed accept, as when file descriptors run out, must not end the process.
  server.on("error", () => {});
  const bound = server.address() as AddressInfo;
  return { host: bound.address, port: bound.port };
}
