import { labelOf, versionOf } from "../../src/contract/label.js";
import { loadSignature } from "../../src/contract/load.js";
import { type Contract, nameOf, type Signature } from "../../src/contract/model.js";
import type { OperationPlan, Plan } from "../../src/plan/plan.js";

/** A contract of this sidecar's own app. It stays text until something needs more than its routes. */
export interface OwnContract {
  label: string;
  text: string;
  /** The plan that changes nothing. It serves to tell which operation a request calls. */
  routes: Plan;
}

/** What the listeners need of a signature. */
export interface Contracts {
  service: string;
  provides: OwnContract | undefined;
  uses: [producer: string, view: OwnContract][];
}

/** One reading of the signature file, as plain data. */
export interface Edition {
  version: string;
  signature: Signature;
  document: string | undefined;
  contracts: Contracts;
}

/** Notes that only make sense beside the files. Other sidecars get this text, so it is kept small. */
const LOCAL_NOTES = new Set(["at", "about"]);

function own(contract: Contract): OwnContract {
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
    routes: { operations, unpinned: contract.unpinned ?? [], steps: [] },
  };
}

/** Throws `InputError`. */
export function readEdition(path: string): Edition {
  const { signature, document } = loadSignature(path);
  const contracts: Contracts = {
    service: signature.service,
    provides: signature.provides && own(signature.provides),
    uses: Object.entries(signature.uses).map(([producer, view]) => [producer, own(view)]),
  };
  return { version: versionOf(signature), signature, document: document(), contracts };
}
