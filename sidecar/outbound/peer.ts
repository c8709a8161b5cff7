// The two requests that outbound itself makes of a producer's sidecar.
import { isLabel } from "../../src/contract/label.js";
import type { ProbeResult } from "../handshake/outbound.js";
import type { ContractSource } from "../plans/plan-cache.js";
import { CONTRACT_PATH, MAX_CONTRACT_BYTES, PROBE_PATH, REJECTED_HEADER } from "../protocol.js";
import { keyshiftHeader } from "../transport/parsed-headers.js";
import type { Upstream } from "../transport/upstream.js";

/** Behind a balancer, each try may meet a replica with another contract. */
const CONTRACT_TRIES = 4;

export function peerContractSource(
  peer: Upstream,
  viaHeader: readonly string[],
  timeoutMs: number,
): ContractSource {
  const limits = { timeoutMs, maxBytes: MAX_CONTRACT_BYTES };
  const fetch = async (label: string): Promise<string | undefined> => {
    for (let tries = 0; tries < CONTRACT_TRIES; tries += 1) {
      const { status, body } = await peer.get(CONTRACT_PATH + label, [...viaHeader], limits);
      if (status === 200) return body.toString();
    }
    return undefined;
  };
  return { name: "producer", fetch };
}

/** Asks which label the peer has, and whether it would accept a request with these `Keyshift-Speaks` headers. */
export async function probePeer(
  peer: Upstream,
  speaksHeaders: readonly string[],
  timeoutMs: number,
): Promise<ProbeResult> {
  const limits = { timeoutMs, maxBytes: MAX_CONTRACT_BYTES };
  // If the probe fails, the call itself will meet the same fault and name it.
  const response = await peer.get(PROBE_PATH, [...speaksHeaders], limits).catch(() => undefined);
  const label = response?.headers.label;
  if (response === undefined || label === undefined || !isLabel(label))
    return { label: undefined, view: "refused" };
  if (response.status === 204) return { label, view: "known" };
  return { label, view: keyshiftHeader(response.headers, REJECTED_HEADER) === "view" ? "wanted" : "refused" };
}
