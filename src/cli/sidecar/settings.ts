import { randomBytes } from "node:crypto";
import type { InferredOptionTypes } from "yargs";
import type { Address, Credentials, Limits, Settings } from "../../../sidecar/settings.js";
import { InputError, type Problem } from "../../contract/problems.js";
import { MAX_DEPTH_LIMIT } from "../../convert/api.js";
import { readFlagFile, registryOptions } from "../registry-flags.js";
import type { SIDECAR_FLAGS } from "./flags.js";

type Values = InferredOptionTypes<typeof SIDECAR_FLAGS>;
type TextFlag = {
  [Name in keyof Values]: Values[Name] extends string | undefined ? Name : never;
}[keyof Values];

interface Scale {
  /** The empty name is the unit of a bare number. */
  units: Record<string, number>;
  most: number;
  example: string;
}

const SIZE: Scale = {
  units: { "": 1, b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 },
  most: 2 ** 40,
  example: "a size such as 65536, 512KiB or 16MiB",
};
/** A body is converted in one buffer. */
const BODY_SIZE: Scale = { ...SIZE, most: 2 ** 30, example: `${SIZE.example}, up to 1GiB` };
/** Timers overflow after 24 days. */
const TIME: Scale = {
  units: { "": 1000, ms: 1, s: 1000, m: 60_000 },
  most: 2 ** 30,
  example: "a time such as 500ms, 10s or 5m",
};
const MAX_WORKERS = 64;

function count(most: number): Scale {
  return { units: { "": 1 }, most, example: `a whole number from 1 to ${most}` };
}

/** Reads flags, and collects what is wrong with them so that one run shows it all. */
class Reader {
  readonly problems: Problem[] = [];
  readonly #values: Values;

  constructor(values: Values) {
    this.#values = values;
  }

  wrong(flag: string, cause: string, expected: string): void {
    this.problems.push({ cause: `--${flag} ${cause}.`, fix: `Give it ${expected}.` });
  }

  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.problems.push(...error.problems);
      return undefined;
    }
  }

  amount(flag: TextFlag, { units, most, example }: Scale, least = 1): number {
    const [, digits, unit = ""] =
      /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(String(this.#values[flag]).toLowerCase()) ?? [];
    const amount = Number(digits) * Number(units[unit]);
    const whole = unit === "" && units[""] === 1 ? amount : Math.round(amount);
    if (!(Number.isInteger(whole) && whole >= least && whole <= most))
      this.wrong(flag, "is malformed or out of range", example);
    return whole;
  }

  address(flag: "outbound" | "inbound" | "admin", defaultHost: string): Address {
    const [, bracketed, host, port] =
      /^(?:(?:\[([^\]]+)\]|([^:/]*)):)?(\d{1,5})$/.exec(this.#values[flag]) ?? [];
    if (!(Number(port) <= 65535)) this.wrong(flag, "is not an address", "HOST:PORT, such as 127.0.0.1:7470");
    return { host: bracketed ?? (host || defaultHost), port: Number(port) };
  }

  /** The text is never repeated, as it may hold a password. */
  url(flag: string, text: string | undefined): string | undefined {
    if (text === undefined) return undefined;
    if (!/^https?:\/\/[^/?#@]+(\/[^?#]*)?$/i.test(text) || !URL.canParse(text)) {
      this.wrong(
        flag,
        "is not a plain http or https URL",
        "one such as http://127.0.0.1:8080, with no query or password",
      );
    }
    return text;
  }

  pairs(flag: "producer" | "host", example: string): [string, string][] {
    return (this.#values[flag] ?? []).flatMap((item): [string, string][] => {
      const [, name, value] = /^([^=/:]+)=(.+)$/.exec(item) ?? [];
      if (name !== undefined && value !== undefined) return [[name, value]];
      this.wrong(flag, "lacks a name or a value", `a pair such as ${example}`);
      return [];
    });
  }

  async credentials(ca: TextFlag, cert: TextFlag, key: TextFlag): Promise<Credentials> {
    const read = (flag: TextFlag): string | undefined =>
      this.attempt(() => readFlagFile(flag, this.#values[flag]));
    const credentials = { ca: read(ca), cert: read(cert), key: read(key) };
    if (credentials.ca?.includes("-----BEGIN ") === false)
      this.wrong(ca, "holds no certificate", "a PEM file");
    if ((this.#values[cert] === undefined) !== (this.#values[key] === undefined)) {
      this.problems.push({ cause: `--${cert} and --${key} go together.`, fix: "Give both, or neither." });
    } else if (credentials.cert !== undefined && credentials.key !== undefined) {
      try {
        (await import("node:tls")).createSecureContext(credentials);
      } catch (error) {
        const cause = `does not load with --${key} (${(error as NodeJS.ErrnoException).code})`;
        this.wrong(cert, cause, "a PEM certificate, with its own unencrypted key");
      }
    }
    return credentials;
  }
}

function limitsOf(read: Reader): Limits {
  return {
    maxBody: read.amount("max-body", BODY_SIZE),
    maxDepth: read.amount("max-depth", count(MAX_DEPTH_LIMIT)),
    maxReplay: read.amount("max-replay", BODY_SIZE, 0),
    maxBuffered: read.amount("max-buffered", SIZE),
    maxCalls: read.amount("max-calls", count(1_000_000)),
    cacheSize: read.amount("cache-size", SIZE),
    connectTimeout: read.amount("connect-timeout", TIME),
    responseTimeout: read.amount("response-timeout", TIME, 0),
    bodyTimeout: read.amount("body-timeout", TIME),
    idleTimeout: read.amount("idle-timeout", TIME),
    upstreamIdleTimeout: read.amount("upstream-idle-timeout", TIME),
    registryTimeout: read.amount("registry-timeout", TIME),
    followInterval: read.amount("follow-interval", TIME),
    mixedHold: read.amount("mixed-hold", TIME),
    drainDelay: read.amount("drain-delay", TIME, 0),
    drainQuiet: read.amount("drain-quiet", TIME, 0),
    drainTimeout: read.amount("drain-timeout", TIME, 0),
  };
}

/** Throws an `InputError` with every problem of the flags. */
export async function settingsOf(values: Values): Promise<Settings> {
  const read = new Reader(values);
  if (values.signature === undefined) read.wrong("signature", "is missing", "the service's signature file");
  const producers = read.pairs("producer", "catalog=http://catalog:7471");
  for (const [index, [name, url]] of producers.entries()) {
    read.url(`producer ${name}`, url);
    if (producers.findIndex(([other]) => other === name) < index)
      read.wrong("producer", `names ${name} twice`, "one URL for each");
  }
  const inboundTls = await read.credentials("tls-client-ca", "tls-cert", "tls-key");
  if (values["tls-client-ca"] !== undefined && values["tls-cert"] === undefined) {
    read.wrong("tls-client-ca", "has no effect without TLS", "together with --tls-cert and --tls-key");
  }
  if (values.advertise !== undefined && values.app === undefined) {
    read.wrong("advertise", "has no inbound listener to advertise", "together with --app");
  }
  const settings: Settings = {
    ...limitsOf(read),
    signature: values.signature as string,
    registry: read.attempt(() => registryOptions(values)) as Settings["registry"],
    id: randomBytes(6).toString("hex"),
    app: read.url("app", values.app),
    producers,
    hosts: read.pairs("host", "catalog=catalog.shop.svc.cluster.local"),
    outbound: read.address("outbound", "127.0.0.1"),
    inbound: read.address("inbound", "0.0.0.0"),
    admin: read.address("admin", "0.0.0.0"),
    advertise: read.url("advertise", values.advertise),
    requireAdmission: values["require-admission"],
    strict: values.strict,
    validate: values.validate as Settings["validate"],
    peerViews: values["peer-views"] as Settings["peerViews"],
    producerTls: await read.credentials("producer-ca", "producer-cert", "producer-key"),
    inboundTls: inboundTls.cert === undefined ? undefined : inboundTls,
    workers: read.amount("workers", count(MAX_WORKERS)),
    logLevel: values["log-level"],
  };
  if (read.problems.length > 0) throw new InputError(...read.problems);
  return settings;
}
