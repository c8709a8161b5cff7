import type { Contract } from "../../src/contract/model.js";
import { admit, type ServiceRecord } from "../../src/gate/lifecycle.js";
import type { ContractRef } from "../../src/gate/model.js";
import { addContract, type ParsedCandidate } from "../../src/registry/analysis/parse-request.js";
import { changeServices } from "../../src/registry/changes.js";
import { storeTexts } from "../../src/registry/deployments.js";
import { openStore } from "../../src/registry/store/store.js";
import type { Texts } from "../../src/registry/store/texts.js";
import { serviceOf } from "./synthetic-services.js";

const BATCH = 100;

/** Stores `size` services without asking the gate, which would take far longer than the measurement. */
export async function fill(database: string, size: number): Promise<void> {
  const store = await openStore(database);
  const views = new Map<string, ContractRef>();
  const submit = (index: number, texts: Texts): ParsedCandidate => {
    const { service, sidecar, ...signature } = serviceOf(index).signature;
    const provides = addContract(signature.provides as Contract, texts);
    const uses = Object.entries(signature.uses).map(([producer, view]) => {
      const ref = views.get(producer) ?? addContract(view, texts);
      views.set(producer, ref);
      return { service: producer, ...ref };
    });
    return { version: { service, version: `v1-${provides.digest.slice(0, 32)}`, sidecar, provides, uses } };
  };
  for (let first = 0; first < size; first += BATCH) {
    const texts: Texts = new Map();
    const candidates = Array.from({ length: Math.min(BATCH, size - first) }, (_, at) =>
      submit(first + at, texts),
    );
    const versions = candidates.map(({ version }) => version);
    await store.in("default", "write", async (tables) => {
      await storeTexts(tables, { candidates, texts });
      await changeServices(
        tables,
        versions.map(({ service }) => service),
        (records, now) => {
          for (const version of versions)
            admit(records.get(version.service) as ServiceRecord, version, undefined, now);
        },
      );
    });
  }
  await store.close();
}
