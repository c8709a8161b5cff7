// Inbound's side of the handshake, as a pure state machine: (state, event) -> action.
//
// A request that is converted for the app's label, or names none, is forwarded as it is. One with another
// label is rejected before the app sees it. One that speaks a view is converted here, once the view is found.
// `inbound/app-destination.ts` carries the actions out.
import { isLabel } from "../../src/contract/label.js";
import type { SidecarErrorCode } from "../errors.js";
import {
  CONTRACT_PATH,
  PROBE_PATH,
  PROTOCOL_VERSION,
  type RejectionReason,
  SPEAKS_HEADER,
  VIEW_LENGTH_HEADER,
} from "../protocol.js";

/** Inbound keeps nothing between calls, so the state is one request and the contract that it meets. */
export interface InboundState {
  /** The label of the app's contract. Absent if the service provides nothing. */
  readonly appLabel: string | undefined;
  readonly maxViewBytes: number;
  readonly target: string;
  /** The request's `Keyshift-*` headers. */
  readonly via: string | undefined;
  readonly label: string | undefined;
  readonly speaks: string | undefined;
  readonly viewLength: string | undefined;
}

export type InboundEvent =
  { kind: "request" } | { kind: "view-found" } | { kind: "view-missing"; reason: "view" | "speaks" };

export type InboundAction =
  | { kind: "forward" }
  | { kind: "convert" }
  /** `prefixBytes` of the body are the view itself. The next event says whether it was found. */
  | { kind: "find-view"; label: string; prefixBytes: number }
  | { kind: "send-contract" }
  | { kind: "answer-probe" }
  | { kind: "reject"; reason: RejectionReason }
  | { kind: "fail"; code: SidecarErrorCode; detail: string };

const VIA_PREFIX = `${PROTOCOL_VERSION} `;

export function nextInboundAction(state: InboundState, event: InboundEvent): InboundAction {
  switch (event.kind) {
    case "request":
      return onRequest(state);
    case "view-found":
      return { kind: state.via !== undefined && state.target === PROBE_PATH ? "answer-probe" : "convert" };
    case "view-missing":
      return { kind: "reject", reason: event.reason };
  }
}

function onRequest(state: InboundState): InboundAction {
  const { appLabel, target, via, label, speaks } = state;
  if (via !== undefined && !via.startsWith(VIA_PREFIX)) {
    const detail = `This sidecar speaks version ${PROTOCOL_VERSION} of the protocol.`;
    return { kind: "fail", code: "unsupported-protocol", detail };
  }
  if (via !== undefined && target.startsWith(CONTRACT_PATH)) {
    const isOwn = target.slice(CONTRACT_PATH.length) === appLabel;
    return isOwn ? { kind: "send-contract" } : { kind: "reject", reason: "label" };
  }
  if (speaks !== undefined) return onSpeaks(speaks, state);
  const stale = label !== undefined && appLabel !== undefined && label !== appLabel;
  return stale ? { kind: "reject", reason: "label" } : { kind: "forward" };
}

function onSpeaks(label: string, { viewLength, maxViewBytes }: InboundState): InboundAction {
  if (!isLabel(label)) return { kind: "fail", code: "bad-label", detail: `${SPEAKS_HEADER} is not a label.` };
  if (viewLength === undefined) return { kind: "find-view", label, prefixBytes: 0 };
  if (!/^[1-9]\d*$/.test(viewLength) || Number(viewLength) > maxViewBytes) {
    return {
      kind: "fail",
      code: "bad-view",
      detail: `${VIEW_LENGTH_HEADER} is not a length within --max-body.`,
    };
  }
  return { kind: "find-view", label, prefixBytes: Number(viewLength) };
}
