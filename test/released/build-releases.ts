import { buildRelease, RELEASES } from "../support/released.js";

/** The suite's global setup, so that its files do not each build the same release. */
export async function setup() {
  for (const commit of RELEASES) await buildRelease(commit);
}
