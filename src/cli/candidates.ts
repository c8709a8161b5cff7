import { toCandidate } from "../../registry-client/candidate.js";
import type { Candidate } from "../../registry-client/index.js";
import { loadSignature } from "../contract/load.js";
import { InputError, type Problem } from "../contract/problems.js";

/** Loads every file before it fails, so that one run shows the problems of all. */
export function loadCandidates(files: string[], { documents }: { documents: boolean }): Candidate[] {
  const problems: Problem[] = [];
  const sources = new Map<string, string>();
  const candidates = [...new Set(files)].flatMap((file) => {
    try {
      const loaded = loadSignature(file);
      const { service } = loaded.signature;
      const earlier = sources.get(service);
      if (earlier !== undefined) {
        const cause = `It is a signature of ${service}, and so is ${earlier}.`;
        problems.push({ file, cause, fix: "Give one signature for each service." });
      }
      sources.set(service, file);
      return documents ? toCandidate(loaded) : { signature: loaded.signature };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push(...error.problems);
      return [];
    }
  });
  if (problems.length > 0) throw new InputError(...problems);
  return candidates;
}
