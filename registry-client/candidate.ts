import type { LoadedSignature } from "../src/contract/load.js";
import type { Candidate } from "./types.js";

export function toCandidate({ signature, document }: LoadedSignature): Candidate {
  return { signature, document: document() };
}

/** Compiles a signature file for `check`, `deploy` or `join`. A flaw in it is thrown with its file, line and fix. */
export async function readCandidate(file: string): Promise<Candidate> {
  // Loaded on demand, as most users of the client only look things up.
  const { loadSignature } = await import("../src/contract/load.js");
  return toCandidate(loadSignature(file));
}
