import { labelOf, versionOf } from "../../src/contract/label.js";
import { loadSignature } from "../../src/contract/load.js";
import { type Contract, nameOf, type Signature } from "../../src/contract/model.js";
import type { OperationPlan, Plan } from "../../src/plan/plan.js";

/** A contract of this sidecar's own app, as plain data. It is kept as text, which is small, and parsed only to plan. */
export interface PortableContract {
  label: string;
  text: string;
  /** The plan that changes nothing. It serves to tell which operation a request calls. */
  identityPlan: Plan;
}

/** The part of a signature that carrying calls needs. */
export interface ServiceContracts {
  service: string;
  provides: PortableContract | undefined;
  uses: [producer: string, view: PortableContract][];
}

/** One reading of the signature file, as plain data. */
export interface SidecarSignature {
  version: string;
  signature: Signature;
  document: string | undefined;
  contracts: ServiceContracts;
}

/**
 * Source positions and descriptions. They are left out, as other sidecars download the text and have no use
 * for them.
 */
const LOCAL_NOTES = new Set(["at", "about"]);

function toPortable(contract: Contract): PortableContract {
  const operations = contract.operations.map((operation): OperationPlan => {
    const route = { method: operation.method, path: operation.path };
    return {
      name: nameOf(operation),
      level: "same",
      from: route,
      to: route,
      parameters: [],
      bodies: [],
      responses: [],
    };
  });
  const portable = { ...contract, types: [], files: [] };
  return {
    label: labelOf(contract),
    text: JSON.stringify(portable, (name, value) => (LOCAL_NOTES.has(name) ? undefined : value)),
    identityPlan: { operations, unpinned: contract.unpinned ?? [], steps: [] },
  };
}

/** Throws `InputError`. */
export function loadSidecarSignature(path: string): SidecarSignature {
  const { signature, document } = loadSignature(path);
  const contracts: ServiceContracts = {
    service: signature.service,
    provides: signature.provides && toPortable(signature.provides),
    uses: Object.entries(signature.uses).map(([producer, view]) => [producer, toPortable(view)]),
  };
  return { version: versionOf(signature), signature, document: document(), contracts };
}
