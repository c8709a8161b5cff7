import { otherPathsOf } from "../../src/contract/extras.js";
import { type Contract, nameOf, type Operation, routeOf } from "../../src/contract/model.js";
import type { OperationPlan, Plan } from "../../src/plan/plan.js";
import { planLinks } from "../../src/resolve/links/link-plan.js";
import { underAllServers } from "../../src/resolve/operations/servers.js";
import type { ContractRole } from "./build-plan.js";

/** Each operation under each of its servers, with its position in the contract. */
export function servedRoutes({
  operations,
}: Contract): { operation: Operation; path: string; position: number }[] {
  return operations.flatMap((operation, position) =>
    [operation.path, ...otherPathsOf(operation)].map((path) => ({ operation, path, position })),
  );
}

/** The bodies that the app gets, with the steps that take the carried members out of them. */
async function strippingPlan(contract: Contract, role: ContractRole): Promise<Plan | undefined> {
  if (contract.unknownFields === "carry") return undefined;
  const { resolveContracts } = await import("../../src/resolve/resolve.js");
  const peer: Contract = { ...contract, unknownFields: "carry" };
  return (role === "view" ? resolveContracts(contract, peer) : resolveContracts(peer, contract)).plan;
}

/**
 * The plan towards a side that has this very contract. It tells which operation a request calls, and
 * changes nothing, except that an app which strips or restores still gets no carried member, and that
 * links are rewritten for a caller that needs it.
 */
export async function identityPlan(contract: Contract, role: ContractRole): Promise<Plan> {
  const stripping = await strippingPlan(contract, role);
  const stripped = new Map(stripping?.operations.map((operation) => [routeOf(operation.from), operation]));
  const operations = servedRoutes(contract).map(({ operation, path }): OperationPlan => {
    const route = { method: operation.method, path };
    const { bodies = [], responses = [] } = stripped.get(routeOf(operation)) ?? {};
    return {
      name: nameOf(operation),
      level: "same",
      from: route,
      to: route,
      parameters: [],
      bodies,
      responses,
    };
  });
  const unpinned = underAllServers(contract.unpinned ?? [], contract.operations);
  return planLinks({ operations, unpinned, steps: stripping?.steps ?? [] }, contract, contract);
}
