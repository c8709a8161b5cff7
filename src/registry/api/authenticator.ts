import type { FastifyRequest } from "fastify";
import { isLocalhostSubdomain, isLoopback } from "../../util/addresses.js";
import { ANONYMOUS, type Grant, hashToken, type Tokens } from "../access.js";
import { ApiError } from "../errors.js";

/** Whether a host can only mean this machine. Without tokens, the registry serves no other. */
export function isLocalHost(host: string): boolean {
  return isLoopback(host) || isLocalhostSubdomain(host);
}

/** Finds out what the sender of a request may do. */
export class Authenticator {
  /**
   * If there are no tokens, everyone may do everything. They are replaced when the token file is reloaded.
   */
  tokens: Tokens;
  readonly #insecure: boolean;

  constructor(tokens: Tokens, insecure: boolean) {
    this.tokens = tokens;
    this.#insecure = insecure;
  }

  /** Browsers resend Basic credentials unasked, so those count only for the page, which changes nothing. */
  authenticate(request: FastifyRequest, { basic = false } = {}): Grant {
    if (this.tokens.size === 0) return this.#authenticateLocal(request);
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

  /**
   * Checks the Host header against DNS rebinding, by which a web site could reach an open registry through a
   * browser.
   */
  #authenticateLocal({ hostname }: FastifyRequest): Grant {
    if (this.#insecure || isLocalHost(hostname)) return ANONYMOUS;
    throw new ApiError(
      "forbidden",
      "Without tokens, this registry answers only to localhost and loopback addresses.",
      "Call it by such an address, or start it with --tokens or --insecure.",
    );
  }
}
