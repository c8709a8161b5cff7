// Outbound's side of the handshake for one call, as a pure state machine: (state, event) -> action.
//
// A call is first converted for the label that the producer was last known to have. If that is rejected, it is
// converted for the label that the rejection names. If that is rejected too, several versions share the address,
// and the call "speaks" its view: it goes unconverted, and the producer's sidecar converts it.
// `outbound/producer-destination.ts` carries the actions out.
import { isLabel } from "../../src/contract/label.js";
import type { RejectionReason } from "../protocol.js";

const MAX_ATTEMPTS = 3;
/** Requests that reached nobody do not count as attempts, so they have a limit of their own. */
const MAX_UNDELIVERED = 2;

export type SendMode =
  /** No handshake: the producer runs no sidecar, or the call matches no pinned operation. */
  | "plain"
  /** Converted, with `Keyshift-Label`. */
  | "label"
  /** Unconverted, with `Keyshift-Speaks`. */
  | "speaks"
  | "speaks-with-view";

export interface OutboundState {
  /** How the latest request was sent. */
  readonly mode: SendMode;
  readonly attempts: number;
  readonly undelivered: number;
  /** Rejections of requests that were sent with a label. */
  readonly labelRejections: number;
  /** The producer's sidecar has rejected this call's view, so the call must be converted here. */
  readonly viewRefused: boolean;
}

export const NEW_CALL: OutboundState = {
  mode: "plain",
  attempts: 0,
  undelivered: 0,
  labelRejections: 0,
  viewRefused: false,
};

/** What outbound believes about a producer at the time of an event. */
export interface FleetBelief {
  /** False if the registry says that the producer runs no sidecar. */
  readonly hasSidecar: boolean;
  /** Its last good response passed no sidecar, whatever the registry says. */
  readonly sidecarBypassed: boolean;
  /** Several versions answer at its address. */
  readonly mixed: boolean;
}

/** The answer of a producer's sidecar to a probe. */
export interface ProbeResult {
  /** Absent if no sidecar answered. */
  readonly label: string | undefined;
  /** Whether it has the consumer's view, wants it attached, or would not accept it. */
  readonly view: "known" | "wanted" | "refused";
}

/** `replayable` says that the whole body is in memory, so the request can be sent again. */
export type OutboundEvent =
  | { kind: "start"; operation: "pinned" | "gone" | "unpinned"; replayable: boolean; fleet: FleetBelief }
  | {
      kind: "probed";
      result: ProbeResult;
      replayable: boolean;
      viewFitsHeader: boolean;
      registryDown: boolean;
    }
  | { kind: "contract-loaded" }
  | { kind: "contract-missing"; label: string; required: boolean }
  | { kind: "rejected"; reason: RejectionReason; label: string; replayable: boolean; fleet: FleetBelief }
  | { kind: "connection-failed"; delivered: boolean };

export type OutboundAction =
  /** `markMixed` makes later calls to the producer speak their view from the start. */
  | { kind: "send"; mode: SendMode; markMixed: boolean }
  | { kind: "probe" }
  /** `required` says that the call cannot speak its view instead. */
  | { kind: "load-contract"; label: string; required: boolean }
  | { kind: "fail"; code: "handshake-failed" | "contract-unavailable"; label: string }
  /** The call fails with the error of its connection. */
  | { kind: "give-up" };

export interface OutboundTransition {
  readonly state: OutboundState;
  readonly action: OutboundAction;
}

export function nextOutboundAction(state: OutboundState, event: OutboundEvent): OutboundTransition {
  switch (event.kind) {
    case "start":
      return onStart(state, event);
    case "probed":
      return onProbed(state, event);
    case "contract-loaded":
      return send(state, "label");
    case "contract-missing":
      if (event.required)
        return { state, action: { kind: "fail", code: "contract-unavailable", label: event.label } };
      return speak(state, true);
    case "rejected":
      return onRejected(state, event);
    case "connection-failed":
      return onConnectionFailed(state, event.delivered);
  }
}

type Event<Kind> = Extract<OutboundEvent, { kind: Kind }>;

function send(state: OutboundState, mode: SendMode, markMixed = false): OutboundTransition {
  return {
    state: { ...state, mode, attempts: state.attempts + 1 },
    action: { kind: "send", mode, markMixed },
  };
}

/** The last attempt carries the view, so that it cannot fail on a replica that lacks it. */
function speak(state: OutboundState, markMixed = false): OutboundTransition {
  return send(state, state.attempts < MAX_ATTEMPTS - 1 ? "speaks" : "speaks-with-view", markMixed);
}

function onStart(state: OutboundState, { operation, replayable, fleet }: Event<"start">): OutboundTransition {
  if (operation === "unpinned" || !fleet.hasSidecar) return send(state, "plain");
  // Two kinds of call cannot learn from a rejection. A streamed body cannot be sent twice, and a call to an
  // operation that is gone is not sent at all, so it would never notice that the producer was rolled back.
  const needsProbe = !replayable || (operation === "gone" && !fleet.mixed);
  if (needsProbe && !fleet.sidecarBypassed) return { state, action: { kind: "probe" } };
  return fleet.mixed ? speak(state) : send(state, "label");
}

function onProbed(state: OutboundState, event: Event<"probed">): OutboundTransition {
  const { label, view } = event.result;
  if (label === undefined) return send(state, "label");
  if (event.replayable || view === "refused") {
    return { state, action: { kind: "load-contract", label, required: view === "refused" } };
  }
  // A streamed body gets one attempt, which may meet another replica than the probe did. So a small view is
  // always attached. A large one is attached only if there is a sign that replicas lack it.
  const attachView = event.viewFitsHeader || view === "wanted" || event.registryDown;
  return send(state, attachView ? "speaks-with-view" : "speaks");
}

function onRejected(before: OutboundState, event: Event<"rejected">): OutboundTransition {
  const { label } = event;
  if (!event.replayable || before.attempts >= MAX_ATTEMPTS) {
    return { state: before, action: { kind: "fail", code: "handshake-failed", label } };
  }
  if (event.reason === "view" && before.mode === "speaks") return send(before, "speaks-with-view");

  const state =
    before.mode === "label"
      ? { ...before, labelRejections: before.labelRejections + 1 }
      : { ...before, viewRefused: true };
  if (state.viewRefused) return { state, action: { kind: "load-contract", label, required: true } };
  if (state.labelRejections > 1) return speak(state, true);
  if (event.fleet.mixed || state.attempts === MAX_ATTEMPTS - 1) return speak(state);
  return { state, action: { kind: "load-contract", label, required: false } };
}

function onConnectionFailed(before: OutboundState, delivered: boolean): OutboundTransition {
  const state = delivered
    ? before
    : { ...before, attempts: before.attempts - 1, undelivered: before.undelivered + 1 };
  // One broken connection may be a race with the server's idle timer. A second one is a real fault.
  const brokeTwice = delivered && state.attempts - state.labelRejections > 1;
  if (brokeTwice || state.undelivered > MAX_UNDELIVERED || state.attempts >= MAX_ATTEMPTS) {
    return { state, action: { kind: "give-up" } };
  }
  return state.mode === "speaks" ? speak(state) : send(state, state.mode);
}

/** A response's status and `Keyshift-*` headers. */
export interface ResponseFacts {
  readonly status: number;
  readonly label: string | undefined;
  readonly speaks: string | undefined;
  readonly rejected: string | undefined;
  readonly error: string | undefined;
}

/** The rejection that a response is, if it is one. A 412 that an app sent has no such headers. */
export function rejectionIn(
  { mode }: OutboundState,
  { status, label, rejected }: ResponseFacts,
): { reason: RejectionReason; label: string } | undefined {
  if (status !== 412 || mode === "plain" || rejected === undefined) return undefined;
  if (label === undefined || !isLabel(label)) return undefined;
  return { reason: rejected === "view" || rejected === "speaks" ? rejected : "label", label };
}

export type ResponseAction =
  /** Convert it back by the plan that the request went under. */
  | { kind: "deliver"; sidecarBypassed: boolean }
  /** An error of the producer's sidecar, which no contract describes. */
  | { kind: "relay-error"; code: string }
  /** A cache on the way has answered with what another version wrote. */
  | { kind: "convert-from"; label: string };

/** What becomes of a response that is no rejection. `sentLabel` names the contract or view of the request. */
export function finalResponseAction(
  { mode }: OutboundState,
  { status, label, speaks, error }: ResponseFacts,
  fleet: FleetBelief,
  sentLabel: string,
): ResponseAction {
  if (!fleet.hasSidecar) return { kind: "deliver", sidecarBypassed: false };
  const fromSidecar = label !== undefined || !fleet.sidecarBypassed;
  if (status >= 400 && error !== undefined && fromSidecar) return { kind: "relay-error", code: error };
  // Only a success with no label shows that the sidecar is bypassed, because balancers make errors too.
  if (label === undefined) return { kind: "deliver", sidecarBypassed: mode !== "plain" && status < 300 };
  const written = speaks ?? label;
  if (mode === "plain" || written === sentLabel) return { kind: "deliver", sidecarBypassed: false };
  return { kind: "convert-from", label: written };
}
