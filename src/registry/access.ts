import { createHash } from "node:crypto";
import { Ajv } from "ajv";
import yaml from "js-yaml";
import { InputError, type Problem } from "../contract/problems.js";
import { NAME_SCHEMA } from "./api/schemas.js";
import { ApiError } from "./errors.js";

/** Each role may also do all that the ones before it may. */
const ROLES = ["read", "deploy", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** A token must be too long to guess over the network. */
const TOKEN = /^[!-~]{16,}$/;

/** What the holder of a token may do. */
export interface Grant {
  name: string;
  role: Role;
  /** For `deploy`: names, or prefixes that end in `*`. */
  services?: string[];
  /** Absent for all. */
  environments?: string[];
}

/** Grants by the SHA-256 of their tokens, so that the time a look-up takes says nothing about a token. */
export type Tokens = Map<string, Grant>;

export const ANONYMOUS: Grant = { name: "anonymous", role: "admin" };

const FILE_SCHEMA = {
  type: "object",
  required: ["keyshift", "tokens"],
  additionalProperties: false,
  properties: {
    keyshift: { const: 1 },
    tokens: {
      type: "array",
      minItems: 1,
      items: {
        type: "object",
        required: ["name", "role"],
        additionalProperties: false,
        properties: {
          name: NAME_SCHEMA,
          role: { enum: ROLES },
          token: { type: "string" },
          sha256: { type: "string", pattern: "^[0-9a-f]{64}$" },
          services: { type: "array", minItems: 1, items: { type: "string", pattern: "^[\\w.-]*\\*?$" } },
          environments: { type: "array", minItems: 1, items: NAME_SCHEMA },
        },
      },
    },
  },
};

type Entry = Grant & { token?: string; sha256?: string };

const FILE_FIX =
  "Write `keyshift: 1` and a list of `tokens`, each with a name, a role and a token or its sha256.";

export function hashToken(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

function readEntries(file: string, text: string): Entry[] {
  let content: unknown;
  try {
    content = yaml.load(text);
  } catch (error) {
    // The parser's own message would quote the lines around the flaw, tokens included.
    const line = ((error as yaml.YAMLException).mark?.line ?? 0) + 1;
    throw new InputError({ file, line, cause: "This is not valid YAML.", fix: FILE_FIX });
  }
  const validate = new Ajv({ allErrors: true }).compile<{ tokens: Entry[] }>(FILE_SCHEMA);
  if (validate(content)) return content.tokens;
  const causes = (validate.errors ?? []).map(
    ({ instancePath, message }) => `${instancePath || "The file"} ${message}.`,
  );
  throw new InputError(...causes.map((cause) => ({ file, cause, fix: FILE_FIX })));
}

function problemOf({ name, role, token, sha256, services }: Entry): Problem | undefined {
  if ((token === undefined) === (sha256 === undefined)) {
    return { cause: `${name} needs either a token or a sha256.`, fix: "Give exactly one of them." };
  }
  if (token !== undefined && !TOKEN.test(token)) {
    const cause = `The token ${name} is shorter than 16 characters, or is not plain ASCII without spaces.`;
    return { cause, fix: "Make one with `openssl rand -hex 32`." };
  }
  if ((role === "deploy") !== (services !== undefined)) {
    const fix = 'List `services` for the role deploy, and only for it. ["*"] stands for all.';
    return { cause: `The services of ${name} do not fit its role, ${role}.`, fix };
  }
  return undefined;
}

/** Throws `InputError` with every problem, and never quotes a token. */
export function readTokens(source: { file?: string; text?: string; adminToken?: string }): Tokens {
  const { file = "", text, adminToken } = source;
  const entries = text === undefined ? [] : readEntries(file, text);
  const admin: Entry = { name: "admin", role: "admin", token: adminToken };
  const tokens: Tokens = new Map();
  const problems: Problem[] = [];
  for (const entry of adminToken === undefined ? entries : [...entries, admin]) {
    const { token = "", sha256 = hashToken(token), ...grant } = entry;
    const duplicate = tokens.get(sha256);
    const problem =
      problemOf(entry) ??
      (duplicate && {
        cause: `${duplicate.name} and ${grant.name} have the same token.`,
        fix: "Give each its own.",
      });
    if (problem !== undefined) problems.push(entry === admin ? problem : { file, ...problem });
    tokens.set(sha256, grant);
  }
  if (problems.length > 0) throw new InputError(...problems);
  return tokens;
}

export function maySee(grant: Grant, env: string): boolean {
  return grant.environments?.includes(env) ?? true;
}

function covers(pattern: string, service: string): boolean {
  return pattern.endsWith("*") ? service.startsWith(pattern.slice(0, -1)) : pattern === service;
}

/** Throws unless the grant allows this. */
export function authorize(
  grant: Grant,
  role: Role,
  { env, service }: { env?: string; service?: string },
): void {
  const refuse = (reason: string): never => {
    throw new ApiError("forbidden", `The token ${grant.name} ${reason}.`, "Use a token that allows this.");
  };
  if (ROLES.indexOf(grant.role) < ROLES.indexOf(role))
    refuse(`has the role ${grant.role}, and this takes ${role}`);
  if (env !== undefined && !maySee(grant, env)) refuse(`is not for the environment ${env}`);
  if (role === "read" || service === undefined || grant.services === undefined) return;
  if (!grant.services.some((pattern) => covers(pattern, service))) refuse(`may not deploy ${service}`);
}
