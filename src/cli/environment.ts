import type { Options } from "yargs";
import { InputError } from "../contract/problems.js";
import { type Flags, variableFor } from "./command.js";

const BOOLEANS = new Map([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

function parseVariable(variable: string, text: string, flag: Options): unknown {
  if (flag.array === true || flag.type === "array") return text.split(/[\s,]+/).filter((item) => item !== "");
  if (flag.type === "number") {
    if (Number.isFinite(Number(text))) return Number(text);
    throw new InputError({ cause: `${variable} is not a number.`, fix: "Set it to a number, or unset it." });
  }
  if (flag.type !== "boolean") return text;
  const value = BOOLEANS.get(text.toLowerCase());
  if (value !== undefined) return value;
  throw new InputError({ cause: `${variable} is neither true nor false.`, fix: "Set it to true or false." });
}

/**
 * Makes each flag's variable its default. Only declared flags are looked up, because Kubernetes
 * injects variables such as KEYSHIFT_REGISTRY_PORT that are no flags of ours.
 */
export function withEnvironment(flags: Flags, environment: NodeJS.ProcessEnv): Flags {
  return Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => {
      const variable = variableFor(name);
      const text = environment[variable];
      if (text === undefined || text === "") return [name, flag];
      // The description keeps a token's value out of --help.
      return [
        name,
        { ...flag, default: parseVariable(variable, text, flag), defaultDescription: `$${variable}` },
      ];
    }),
  );
}
