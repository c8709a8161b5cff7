import { PEER_VIEW_POLICIES, VALIDATION_MODES } from "../../../sidecar/settings.js";
import { DEFAULT_MAX_BODY_BYTES, DEFAULT_MAX_DEPTH } from "../../convert/api.js";
import type { Flags } from "../command.js";
import { REGISTRY_FLAGS } from "../registry-flags.js";

function text(describe: string): { type: "string"; requiresArg: true; describe: string } {
  return { type: "string", requiresArg: true, describe };
}

function preset(value: string | number, describe: string): ReturnType<typeof text> & { default: string } {
  return { ...text(describe), default: String(value) };
}

/** Each default stands here once, with its reason. */
export const SIDECAR_FLAGS = {
  signature: text("The service's signature file"),
  ...REGISTRY_FLAGS,
  app: text("The URL of the app; opens the inbound listener"),
  producer: { ...text("NAME=URL: where a producer is"), array: true },
  host: { ...text("NAME=HOST: another host name by which the app calls a producer"), array: true },
  // Loopback, as whoever reaches outbound can call the producers and any other host.
  outbound: preset("127.0.0.1:7470", "Where the app's own calls come in"),
  inbound: preset("0.0.0.0:7471", "Where calls to the app come in"),
  // Every interface, as the kubelet and Prometheus come from outside the pod.
  admin: preset("0.0.0.0:7472", "Where health, metrics and plans are served"),
  advertise: text("The URL at which consumers reach this sidecar; port 0 means the inbound port"),
  "require-admission": { type: "boolean", default: false, describe: "Wait for an unreachable registry" },
  strict: { type: "boolean", default: false, describe: "Be refused for risky findings too" },
  validate: { ...preset("off", "Check JSON bodies against the contract"), choices: VALIDATION_MODES },
  "peer-views": {
    ...preset("outage", "When to believe a view that a caller sends"),
    choices: PEER_VIEW_POLICIES,
  },
  workers: preset(1, "Processes that carry calls"),
  "log-level": {
    ...preset("info", "The least level that is logged"),
    choices: ["info", "warn", "error", "silent"],
  },

  "producer-ca": text("PEM file of the authorities to trust for https producers"),
  "producer-cert": text("PEM client certificate for https producers"),
  "producer-key": text("PEM key of that certificate"),
  "tls-cert": text("PEM certificate; turns TLS on for inbound"),
  "tls-key": text("PEM key of that certificate"),
  "tls-client-ca": text("PEM file of the authorities whose certificates inbound's callers must present"),

  "max-body": preset(
    `${DEFAULT_MAX_BODY_BYTES / 2 ** 20}MiB`,
    "The largest body to rewrite, also once decompressed",
  ),
  "max-depth": preset(DEFAULT_MAX_DEPTH, "The deepest nesting to rewrite"),
  // Nearly all API requests are smaller, and it is what nginx accepts by default.
  "max-replay": preset("1MiB", "The largest request body to keep for a retry"),
  // Room for four of the largest bodies and their conversions.
  "max-buffered": preset("128MiB", "The most bytes of bodies in memory at once"),
  // Each takes two sockets, and this stays well within a container's usual limit on files.
  "max-calls": preset(4096, "The most calls and tunnels at once"),
  // Room for a few versions of a contract of Stripe's size.
  "cache-size": preset("64MiB", "The most memory for contracts and converters"),

  // Allows for two lost SYN packets, or one lost DNS answer.
  "connect-timeout": preset("10s", "How long connecting may take"),
  // Longer than long polls and most clients' own timeouts.
  "response-timeout": preset("300s", "How long to wait for a response's headers; 0 is for ever"),
  "body-timeout": preset("60s", "The longest pause in a body that is being read whole"),
  // Clients must close first, and cloud balancers keep idle connections for up to 600 s.
  "idle-timeout": preset("620s", "How long to keep a caller's idle connection"),
  // Below the 2 s of gunicorn, the shortest of common servers that announce no Keep-Alive timeout.
  "upstream-idle-timeout": preset("1s", "How long to keep an idle connection to a server that names no time"),
  // A cold call waits for this before it turns to the producer's sidecar.
  "registry-timeout": preset("2s", "How long a silence of the registry counts as an outage"),
  "follow-interval": preset("2s", "How often to ask the registry for addresses and sidecar-less labels"),
  // Leaving too early only costs two more rejections.
  "mixed-hold": preset("10s", "How long one label must answer alone for a fleet to count as uniform"),
  // A native sidecar gets SIGTERM after its app has ended, when waiting serves nobody.
  "drain-delay": preset("0s", "How long to go on accepting calls, unready, after SIGTERM"),
  "drain-quiet": preset("1s", "How long outbound must be unused before it closes"),
  // Within the 30 s after which Kubernetes kills a pod.
  "drain-timeout": preset("25s", "The longest that stopping may take"),
} as const satisfies Flags;
