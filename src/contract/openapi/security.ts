import { sortedSet } from "../../util/collections.js";
import type { Credential } from "../model.js";
import { listOf, type Node, nodeOf, own, textOf } from "../source/values.js";
import type { Document } from "./document.js";

const ISSUER_URLS = ["tokenUrl", "authorizationUrl", "refreshUrl", "openIdConnectUrl"];

/** A scheme's name is private to its document. What matters is how the credential travels. */
function schemeOf({ sources, root }: Document, name: string): string {
  const scheme = sources.follow(
    own(nodeOf(root.securityDefinitions ?? nodeOf(root.components).securitySchemes), name),
  );
  const type = textOf(scheme.type)?.toLowerCase();
  if (type === "oauth2" || type === "openidconnect") {
    const flows = [scheme, ...Object.values(nodeOf(scheme.flows)).map(nodeOf)];
    const issuers = flows.flatMap((flow) => ISSUER_URLS.flatMap((keyword) => textOf(flow[keyword]) ?? []));
    return issuers.length === 0 ? "bearer" : `bearer from ${sortedSet(issuers).join(", ")}`;
  }
  if (type === "http") return textOf(scheme.scheme)?.toLowerCase() ?? type;
  if (type !== "apikey") return type ?? name;
  const field = textOf(scheme.name) ?? "";
  return `${textOf(scheme.in)} ${scheme.in === "header" ? field.toLowerCase() : field}`;
}

export function securityOf(document: Document, operation: Node): Credential[][] | undefined {
  const alternatives = listOf(operation.security ?? document.root.security).map((requirement) =>
    Object.entries(nodeOf(requirement)).map(([name, scopes]) => ({
      scheme: schemeOf(document, name),
      scopes: sortedSet(listOf(scopes).flatMap((scope) => textOf(scope) ?? [])),
    })),
  );
  return alternatives.some((credentials) => credentials.length > 0) ? alternatives : undefined;
}
