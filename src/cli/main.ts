#!/usr/bin/env node
import { readFileSync } from "node:fs";
import yargs, { type Argv } from "yargs";
import { packagePath } from "../contract/package-path.js";
import { InputError } from "../contract/problems.js";
import { COMMANDS, loadCommand } from "./catalogue.js";
import { EXIT_FAILED, type Flags } from "./command.js";
import { withEnvironment } from "./environment.js";

function positionalNames(usage: string): string[] {
  return [...usage.matchAll(/[<[]([a-z]+)/g)].map((match) => match[1] ?? "");
}

async function describe(usage: string, parser: Argv): Promise<Argv> {
  const command = await loadCommand(usage);
  for (const name of positionalNames(usage)) parser.positional(name, { type: "string" });
  return parser
    .options(withEnvironment(command.flags, process.env))
    .example(command.examples)
    .epilogue("Every flag has a variable: --some-flag reads KEYSHIFT_SOME_FLAG.");
}

/** yargs turns a repeated flag into a list and a mistyped number into NaN, and says nothing. */
function checkValues(flags: Flags, values: Record<string, unknown>): void {
  for (const [name, flag] of Object.entries(flags)) {
    if (Array.isArray(values[name]) && flag.array !== true && flag.type !== "array") {
      throw new InputError({ cause: `--${name} was given more than once.`, fix: "Give it once." });
    }
    if (Number.isNaN(values[name])) {
      throw new InputError({ cause: `--${name} is not a number.`, fix: "Give it a number." });
    }
  }
}

async function run(usage: string, values: Record<string, unknown>): Promise<void> {
  const command = await loadCommand(usage);
  checkValues(command.flags, values);
  // In `diff`, inlining and collecting on several threads cost more CPU than they earn back.
  if (usage.startsWith("diff "))
    (await import("node:v8")).setFlagsFromString("--no-turbo-inlining --no-parallel-scavenge");
  const positionals = positionalNames(usage).flatMap((name) => (values[name] as string[] | string) ?? []);
  process.exitCode = await command.run(values as never, positionals);
}

function createParser(): Argv {
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
  const parser = yargs(process.argv.slice(2))
    .scriptName("keyshift")
    .version(version)
    .locale("en")
    .parserConfiguration({ "greedy-arrays": false, "dot-notation": false, "parse-positional-numbers": false })
    .example("keyshift demo", "See a rename happen under a running consumer")
    .example("keyshift diff old.yaml new.yaml", "Judge a change to an API")
    .completion("completion", "Print a completion script for bash or zsh")
    .demandCommand(1, "No command was given.")
    .recommendCommands()
    .strict()
    // yargs lays the help out on every run, and wrapping it is the slow part.
    .wrap(
      process.argv.some((word) => /^(--)?help$/.test(word))
        ? Math.min(110, process.stdout.columns ?? 110)
        : null,
    )
    .fail((message, error) => {
      if (error !== undefined && error !== null && error.name !== "YError") throw error;
      throw new InputError({
        cause: message ?? error.message,
        fix: "Add --help to see the usage and examples.",
      });
    });
  for (const [usage, summary] of Object.entries(COMMANDS)) {
    parser.command(
      usage,
      summary,
      (sub) => describe(usage, sub),
      (values) => run(usage, values),
    );
  }
  return parser;
}

// A reader such as `head` may leave early. That is no failure of ours.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await createParser().parseAsync();
} catch (error) {
  const debug = process.env.KEYSHIFT_DEBUG !== undefined;
  process.stderr.write(`${error instanceof Error ? (debug ? error.stack : error.message) : String(error)}\n`);
  process.exitCode = EXIT_FAILED;
}
