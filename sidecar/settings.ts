import type { RegistryOptions } from "../registry-client/index.js";

export interface Address {
  host: string;
  port: number;
}

/** PEM texts. */
export interface Credentials {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
}

export const VALIDATION_MODES = ["off", "report", "enforce"] as const;
export type ValidationMode = (typeof VALIDATION_MODES)[number];

/** When inbound believes a view that a caller sends along. */
export const PEER_VIEW_POLICIES = ["outage", "always", "never"] as const;
export type PeerViewPolicy = (typeof PEER_VIEW_POLICIES)[number];

/** Sizes are in bytes and times in milliseconds. */
export interface Limits {
  maxBody: number;
  maxDepth: number;
  maxReplay: number;
  maxBuffered: number;
  maxCalls: number;
  cacheSize: number;
  connectTimeout: number;
  responseTimeout: number;
  bodyTimeout: number;
  idleTimeout: number;
  upstreamIdleTimeout: number;
  registryTimeout: number;
  followInterval: number;
  mixedHold: number;
  drainDelay: number;
  drainQuiet: number;
  drainTimeout: number;
}

/** Everything that the command line decides. Plain data, so that it can be sent to a worker. */
export interface Settings extends Limits {
  signature: string;
  registry: RegistryOptions;
  /** Unique to this sidecar, and shared by its workers. */
  id: string;
  app: string | undefined;
  producers: [name: string, url: string][];
  hosts: [name: string, host: string][];
  outbound: Address;
  inbound: Address;
  admin: Address;
  advertise: string | undefined;
  requireAdmission: boolean;
  strict: boolean;
  validate: ValidationMode;
  peerViews: PeerViewPolicy;
  producerTls: Credentials;
  /** With a `ca`, callers must present a certificate. */
  inboundTls: Credentials | undefined;
  workers: number;
  logLevel: string;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
