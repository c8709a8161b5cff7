import { sortedSet } from "../../util/collections.js";
import { AUTHORIZATION, bearerFrom, carrierOf } from "../credentials.js";
import { extra } from "../extras.js";
import type { Credential, Opaque } from "../model.js";
import { isTrue, listOf, type Node, nodeOf, own, textOf } from "../source/values.js";
import type { Document } from "./document.js";

const ISSUER_URLS = ["tokenUrl", "authorizationUrl", "refreshUrl", "openIdConnectUrl"];

/** A scheme's name is private to its document. What matters is how the credential travels. */
function schemeOf({ sources, root }: Document, name: string): string {
  const named = own(nodeOf(root.securityDefinitions ?? nodeOf(root.components).securitySchemes), name);
  // OpenAPI 3.2 also allows a reference in place of the name.
  const referred = (): unknown => name.includes("/") && sources.quietly(() => sources.resolve(root, name));
  const scheme = sources.follow(named ?? referred());
  const type = textOf(scheme.type)?.toLowerCase();
  if (type === "oauth2" || type === "openidconnect") {
    const flows = [scheme, ...Object.values(nodeOf(scheme.flows)).map(nodeOf)];
    const issuers = flows.flatMap((flow) => ISSUER_URLS.flatMap((keyword) => textOf(flow[keyword]) ?? []));
    return bearerFrom(sortedSet(issuers));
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

/** OpenAPI 3 says to ignore such a parameter, but a consumer that was written to it does send the header. */
export function authorizationOf(parameters: Node[], security: Credential[][] | undefined): Opaque[] {
  const declared = parameters.find(
    (node) => node.in === "header" && textOf(node.name)?.toLowerCase() === "authorization",
  );
  const isImplied = security?.every((all) => all.some(({ scheme }) => carrierOf(scheme) === AUTHORIZATION));
  return declared === undefined || isImplied
    ? []
    : [extra("authorization", { required: isTrue(declared.required) })];
}
