import { LRUCache } from "lru-cache";
import type { Contract } from "../../contract/model.js";
import { checkDeployment, type Deployment, type GateDecision } from "../../gate/gate.js";
import type { ContractLookup, Version } from "../../gate/model.js";
import type { Usage } from "../../gate/report.js";
import { usageOf } from "../../gate/usage.js";
import { findingsBetween } from "../../gate/version-pairs.js";
import type { Level } from "../../plan/level.js";
import { type Finding, verdictOf } from "../../resolve/finding.js";
import { resolveContracts } from "../../resolve/resolve.js";
import type { Texts } from "../store/texts.js";
import { type ParsedRequest, parseRequest, type RequestKind } from "./parse-request.js";

/** Counted in characters of JSON. Parsed, they take a few times as many bytes. */
const CONTRACT_CACHE_SIZE = 16 * 1024 * 1024;
/** Counted in findings, so that a retried check compares only the pairs that are new. */
const COMPARISON_CACHE_SIZE = 20_000;

/** Arguments and results are plain data, as they cross threads. */
export interface Tasks {
  parse(kind: RequestKind, body: Uint8Array): ParsedRequest;
  check(deployment: Deployment, texts: Texts): GateDecision;
  verdicts(pairs: [consumer: Version, producer: Version][], texts: Texts): Level[];
  usage(producer: Version, consumers: Version[], texts: Texts): Usage[];
}

export function createTasks(): Tasks {
  const parsed = new LRUCache<string, Contract>({ maxSize: CONTRACT_CACHE_SIZE });
  const compared = new LRUCache<string, Finding[]>({
    maxSize: COMPARISON_CACHE_SIZE,
    sizeCalculation: (findings) => findings.length + 1,
  });

  function contractsIn(texts: Texts): ContractLookup {
    const get: ContractLookup["get"] = ({ digest, label }) => {
      const cached = parsed.get(digest);
      if (cached !== undefined) return cached;
      const text = texts.get(digest);
      if (text === undefined) throw new Error(`The database lacks the contract ${label}.`);
      const contract = JSON.parse(text) as Contract;
      parsed.set(digest, contract, { size: text.length });
      return contract;
    };
    const compare: ContractLookup["compare"] = (view, provided) => {
      const key = `${view.digest} ${provided.digest}`;
      const findings = compared.get(key) ?? resolveContracts(get(view), get(provided)).findings;
      compared.set(key, findings);
      return findings;
    };
    return { get, compare };
  }

  return {
    parse: parseRequest,
    check: (deployment, texts) => checkDeployment(deployment, contractsIn(texts)),
    verdicts: (pairs, texts) =>
      pairs.map(([consumer, producer]) => verdictOf(findingsBetween(consumer, producer, contractsIn(texts)))),
    usage: (producer, consumers, texts) => usageOf(producer, consumers, contractsIn(texts)),
  };
}
