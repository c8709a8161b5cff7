import { describe, expect, it } from "vitest";
import {
  finalResponseAction,
  NEW_CALL,
  nextOutboundAction,
  rejectionIn,
} from "../../sidecar/handshake/outbound.js";

const SENT = `k1-${"a".repeat(32)}`;
const NEW = `k1-${"b".repeat(32)}`;
const uniform = { hasSidecar: true, sidecarBypassed: false, mixed: false };
const mixed = { ...uniform, mixed: true };
const bypassed = { ...uniform, sidecarBypassed: true };
const noSidecar = { ...uniform, hasSidecar: false };

const start = (more = {}) => ({
  kind: "start",
  operation: "pinned",
  replayable: true,
  fleet: uniform,
  ...more,
});
const streamed = start({ replayable: false });
const rejected = (reason: string, more = {}) => ({
  kind: "rejected",
  reason,
  label: NEW,
  replayable: true,
  fleet: uniform,
  ...more,
});
const probed = (view: string, more = {}) => ({
  kind: "probed",
  result: { label: NEW, view },
  replayable: false,
  viewFitsHeader: false,
  registryDown: false,
  ...more,
});
const loaded = { kind: "contract-loaded" };
const missing = (required: boolean) => ({ kind: "contract-missing", label: NEW, required });
const refused = { kind: "connection-failed", delivered: false };
const broken = { kind: "connection-failed", delivered: true };

/** Plays the events from a new call, and tells each action in a few words. */
function play(events: object[]) {
  let state = NEW_CALL;
  const actions = events.map((event) => {
    const next = nextOutboundAction(Object.freeze(state), event);
    const { kind, mode, markMixed, required, code } = next.action;
    state = next.state;
    return [mode ?? code ?? kind, markMixed && "(mixed)", required && "(required)"].filter(Boolean).join(" ");
  });
  return actions.join(", ");
}

describe("the attempts of a call", () => {
  it.each([
    ["is warm", [start()], "label"],
    ["matches no operation", [start({ operation: "unpinned", replayable: false })], "plain"],
    ["goes to a producer with no sidecar", [start({ fleet: noSidecar, replayable: false })], "plain"],
    ["meets a new version", [start(), rejected("label"), loaded], "label, load-contract, label"],
    [
      "meets two new versions",
      [start(), rejected("label"), loaded, rejected("label"), rejected("speaks")],
      "label, load-contract, label, speaks-with-view (mixed), handshake-failed",
    ],
    [
      "is rejected after another call found the fleet mixed",
      [start(), rejected("label", { fleet: mixed })],
      "label, speaks",
    ],
    [
      "cannot get the new contract",
      [start(), rejected("label"), missing(false)],
      "label, load-contract, speaks (mixed)",
    ],
    ["is asked for its view", [start({ fleet: mixed }), rejected("view")], "speaks, speaks-with-view"],
    [
      "has its view refused",
      [start({ fleet: mixed }), rejected("speaks"), loaded, rejected("label")],
      "speaks, load-contract (required), label, load-contract (required)",
    ],
    [
      "can neither speak nor convert",
      [start({ fleet: mixed }), rejected("speaks"), missing(true)],
      "speaks, load-contract (required), contract-unavailable",
    ],
    ["streams, with a large view that is known", [streamed, probed("known")], "probe, speaks"],
    [
      "streams, with a small view",
      [streamed, probed("known", { viewFitsHeader: true })],
      "probe, speaks-with-view",
    ],
    ["streams, with a view that is wanted", [streamed, probed("wanted")], "probe, speaks-with-view"],
    ["streams in an outage", [streamed, probed("known", { registryDown: true })], "probe, speaks-with-view"],
    [
      "streams, with a view that is refused",
      [streamed, probed("refused"), loaded],
      "probe, load-contract (required), label",
    ],
    [
      "streams, and no sidecar answers the probe",
      [streamed, probed("refused", { result: { view: "refused" } })],
      "probe, label",
    ],
    ["streams past the sidecar", [start({ replayable: false, fleet: bypassed })], "label"],
    [
      "streams and is rejected",
      [streamed, probed("known"), rejected("view", { replayable: false })],
      "probe, speaks, handshake-failed",
    ],
    [
      "calls an operation that is gone",
      [start({ operation: "gone" }), probed("known", { replayable: true })],
      "probe, load-contract",
    ],
    ["calls it in a mixed fleet", [start({ operation: "gone", fleet: mixed })], "speaks"],
    ["reaches nobody", [start(), refused, refused, refused], "label, label, label, give-up"],
    ["loses its connection twice", [start(), broken, broken], "label, label, give-up"],
    [
      "loses its connection, and is then rejected",
      [start(), broken, rejected("label")],
      "label, label, speaks-with-view",
    ],
    [
      "is rejected, and then loses its connection",
      [start(), rejected("label"), loaded, broken, broken],
      "label, load-contract, label, label, give-up",
    ],
    ["speaks and loses its connection", [start({ fleet: mixed }), broken], "speaks, speaks"],
  ])("that %s", (_, events, actions) => {
    expect(play(events)).toBe(actions);
  });
});

describe("a response", () => {
  const rejection = { status: 412, label: NEW, rejected: "view" };

  it.each([
    { what: "a 412 with both headers", response: rejection, reason: "view" },
    {
      what: "one with a reason of a later release",
      response: { ...rejection, rejected: "new" },
      reason: "label",
    },
    { what: "the app's own 412", response: { status: 412, label: NEW } },
    { what: "one with a malformed label", response: { ...rejection, label: "x" } },
    { what: "another status", response: { ...rejection, status: 400 } },
    { what: "one to a call with no handshake", response: rejection, mode: "plain" },
  ])("is a rejection for the reason $reason if it is $what", ({ response, mode = "label", reason }) => {
    expect(rejectionIn({ ...NEW_CALL, mode }, response)).toEqual(reason && { reason, label: NEW });
  });

  const deliver = { kind: "deliver", sidecarBypassed: false };
  const failure = { status: 502, error: "app-unreachable" };

  it.each([
    { what: "the label that was sent", response: { status: 200, label: SENT }, action: deliver },
    {
      what: "the view that was spoken",
      response: { status: 200, label: NEW, speaks: SENT },
      action: deliver,
    },
    {
      what: "another label",
      response: { status: 200, label: NEW },
      action: { kind: "convert-from", label: NEW },
    },
    {
      what: "another label, and no handshake",
      response: { status: 200, label: NEW },
      mode: "plain",
      action: deliver,
    },
    {
      what: "success and no label",
      response: { status: 200 },
      action: { kind: "deliver", sidecarBypassed: true },
    },
    { what: "a balancer's error", response: { status: 503 }, action: deliver },
    {
      what: "a sidecar's error",
      response: failure,
      action: { kind: "relay-error", code: "app-unreachable" },
    },
    { what: "such an error from past the sidecar", response: failure, fleet: bypassed, action: deliver },
    {
      what: "a label from a producer with no sidecar",
      response: { ...failure, label: NEW },
      fleet: noSidecar,
      action: deliver,
    },
  ])("with $what leads to $action.kind", ({ response, mode = "label", fleet = uniform, action }) => {
    expect(finalResponseAction({ ...NEW_CALL, mode }, response, fleet, SENT)).toEqual(action);
  });
});
