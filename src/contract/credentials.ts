// Reads and writes the text of `Credential.scheme`.

export const AUTHORIZATION = "header authorization";

/** Where a credential travels, as `<location> <name>`. Every HTTP scheme uses the `Authorization` header. */
export function carrierOf(scheme: string): string {
  return /^(path|header|query|cookie) |^mutualtls$/.test(scheme) ? scheme : AUTHORIZATION;
}

/** The scheme without its issuer. */
export function kindOfScheme(scheme: string): string {
  return scheme.replace(/^bearer .*/s, "bearer");
}

export function bearerFrom(issuers: string[]): string {
  return issuers.length === 0 ? "bearer" : `bearer from ${issuers.join(", ")}`;
}

/** The addresses of all flows by which a bearer token is issued. */
export function issuersOf(scheme: string): string[] {
  return /^bearer from (.*)/s.exec(scheme)?.[1]?.split(", ") ?? [];
}
