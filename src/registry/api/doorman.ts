import { BlockList, isIP } from "node:net";
import type { FastifyRequest } from "fastify";
import { ANONYMOUS, type Grant, hashToken, type Tokens } from "../access.js";
import { ApiError } from "../errors.js";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function isLoopback(host: string): boolean {
  const address = host.replace(/^\[|\]$/g, "");
  if (isIP(address) === 0) return /(^|\.)localhost\.?$/i.test(address);
  return LOOPBACK.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

/** Finds out what the sender of a request may do. */
export class Doorman {
  /** With none, everyone may do everything. It is replaced when the token file is reloaded. */
  tokens: Tokens;
  readonly #insecure: boolean;

  constructor(tokens: Tokens, insecure: boolean) {
    this.tokens = tokens;
    this.#insecure = insecure;
  }

  /** Browsers resend Basic credentials unasked, so those count only for the page, which changes nothing. */
  grantOf(request: FastifyRequest, { basic = false } = {}): Grant {
    if (this.tokens.size === 0) return this.#admitLocal(request);
    const [, scheme = "", value = ""] = /^(\w+) +(\S+)$/.exec(request.headers.authorization ?? "") ?? [];
    const password = (): string =>
      Buffer.from(value, "base64")
        .toString()
        .replace(/^[^:]*:/, "");
    const token = /^bearer$/i.test(scheme)
      ? value
      : basic && /^basic$/i.test(scheme)
        ? password()
        : undefined;
    const grant = token === undefined ? undefined : this.tokens.get(hashToken(token));
    if (grant !== undefined) return grant;
    throw new ApiError(
      "unauthenticated",
      token === undefined ? "This registry needs a token." : "This registry does not know the token.",
      basic
        ? "Sign in with any name, and a token as the password."
        : "Set KEYSHIFT_TOKEN, or give --token-file.",
    );
  }

  /** A web site can point its own name at loopback, and so reach an open registry through a browser. */
  #admitLocal({ hostname }: FastifyRequest): Grant {
    if (this.#insecure || isLoopback(hostname)) return ANONYMOUS;
    throw new ApiError(
      "forbidden",
      "Without tokens, this registry answers only to localhost and loopback addresses.",
      "Call it by such an address, or start it with --tokens or --insecure.",
    );
  }
}
