/** What outbound asks a producer's sidecar, apart from calls. */
import { isLabel } from "../../src/contract/label.js";
import type { Source } from "../contracts/library.js";
import { Fields, textOf } from "../http/fields.js";
import type { Upstream } from "../http/upstream.js";
import { CONTRACT_PATH, MAX_CONTRACT_BYTES, PROBE_PATH, REJECTED, SPEAKS } from "../protocol.js";

/** Behind a balancer, each try may meet another version. If all miss, the call speaks its own view instead. */
const CONTRACT_TRIES = 4;

interface Reply {
  status: number;
  fields: Fields;
  body: Buffer[];
}

/** It closes its connection, so that a balancer may pick another replica for the next question. */
function ask(upstream: Upstream, path: string, headers: string[], timeout: number): Promise<Reply> {
  const reply: Reply = { status: 0, fields: new Fields([]), body: [] };
  let size = 0;
  let abort: ((error: Error) => void) | undefined;
  let deadline: NodeJS.Timeout;
  return new Promise<Reply>((resolve, reject) => {
    upstream.send(
      { method: "GET", path: upstream.prefix + path, headers, body: null, reset: true },
      {
        onConnect(cut) {
          abort = cut;
          deadline = setTimeout(() => cut(new Error("The answer took too long.")), timeout);
        },
        onHeaders(status, raw) {
          Object.assign(reply, { status, fields: new Fields(textOf(raw)) });
          return true;
        },
        onData(chunk) {
          reply.body.push(chunk);
          size += chunk.length;
          if (size > MAX_CONTRACT_BYTES) abort?.(new Error("The answer is too large."));
          return true;
        },
        onComplete: () => resolve(reply),
        onError: reject,
      },
    );
  }).finally(() => clearTimeout(deadline));
}

export function peerSource(upstream: Upstream, via: readonly string[], timeout: number): Source {
  const fetch = async (label: string): Promise<string | undefined> => {
    for (let tries = 0; tries < CONTRACT_TRIES; tries += 1) {
      const { status, body } = await ask(upstream, CONTRACT_PATH + label, [...via], timeout);
      if (status === 200) return Buffer.concat(body).toString();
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
    const { status, fields } = await ask(upstream, PROBE_PATH, [...via, SPEAKS, view], timeout);
    const { label } = fields;
    if (label !== undefined && isLabel(label)) {
      if (status === 204) return { label, view: "known" };
      return { label, view: fields.own(REJECTED) === "view" ? "wanted" : "refused" };
    }
  } catch {
    // The call itself will meet the same fault, and name it.
  }
  return { label: undefined, view: "refused" };
}
