/** What outbound asks a producer's sidecar, apart from calls. */
import type { Dispatcher } from "undici";
import { isLabel } from "../../src/contract/label.js";
import type { Source } from "../contracts/library.js";
import type { Upstream } from "../http/upstream.js";
import { CONTRACT_PATH, MAX_CONTRACT_BYTES, PROBE_PATH, SPEAKS } from "../protocol.js";

/** Behind a balancer, each try may meet another version. If all miss, the call speaks its own view instead. */
const CONTRACT_TRIES = 4;

async function textOf(body: Dispatcher.ResponseData["body"]): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_CONTRACT_BYTES) throw new RangeError("The contract is too large.");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

export function peerSource(upstream: Upstream, via: readonly string[], timeout: number): Source {
  const fetch = async (label: string): Promise<string | undefined> => {
    for (let tries = 0; tries < CONTRACT_TRIES; tries += 1) {
      const { statusCode, body } = await upstream.ask(CONTRACT_PATH + label, [...via], timeout);
      if (statusCode === 200) return textOf(body);
      await body.dump();
    }
    return undefined;
  };
  return { name: "producer", fetch };
}

export interface Probe {
  /** Absent if no inbound sidecar answered. */
  label: string | undefined;
  /** Whether it would honour `Keyshift-Speaks`, and if so whether it must be sent the view. */
  view: "known" | "wanted" | "refused";
}

/** Asks ahead, for a call that cannot learn from a rejection. */
export async function probe(
  upstream: Upstream,
  via: readonly string[],
  view: string,
  timeout: number,
): Promise<Probe> {
  try {
    const { statusCode, headers, body } = await upstream.ask(PROBE_PATH, [...via, SPEAKS, view], timeout);
    await body.dump();
    const label = headers["keyshift-label"];
    if (typeof label === "string" && isLabel(label)) {
      if (statusCode === 204) return { label, view: "known" };
      return { label, view: headers["keyshift-rejected"] === "view" ? "wanted" : "refused" };
    }
  } catch {
    // The call itself will meet the same fault, and name it.
  }
  return { label: undefined, view: "refused" };
}
