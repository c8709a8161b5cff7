import type { Decision } from "../../../registry-client/index.js";
import { loadCandidates } from "../candidates.js";
import { defineCommand } from "../command.js";
import { GATE_FLAGS, STRICT_FLAG, Waiter } from "../gate-flags.js";
import { createRegistryClient } from "../registry-flags.js";
import { printDecision } from "../registry-output.js";

export default defineCommand({
  flags: { ...GATE_FLAGS, ...STRICT_FLAG },
  examples: [
    ["keyshift check keyshift.yaml --registry http://127.0.0.1:7400", "Would this break anyone?"],
    ["keyshift check catalog.yaml marketing.yaml --format json", "Judge a set, and get its rollout order"],
  ],
  async run(flags, files) {
    const candidates = loadCandidates(files, { documents: false });
    const registry = createRegistryClient(flags);
    const check = (): Promise<Decision> => registry.check(candidates, { strict: flags.strict });
    await new Waiter(flags).forDrain(check);
    return printDecision("check", await check(), flags.format);
  },
});
