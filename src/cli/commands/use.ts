import { existsSync } from "node:fs";
import { loadDocument, loadSignature } from "../../contract/load.js";
import type { Contract } from "../../contract/model.js";
import { formatProblem, InputError, type Problem } from "../../contract/problems.js";
import { readSignature } from "../../contract/signature.js";
import { readSignatureFile } from "../../contract/signature-file.js";
import { Sources } from "../../contract/source/sources.js";
import { UNREADABLE } from "../../contract/source/text.js";
import { nodeOf } from "../../contract/source/values.js";
import { shortId } from "../../gate/model.js";
import { type Finding, verdictOf } from "../../resolve/finding.js";
import { resolveContracts } from "../../resolve/resolve.js";
import {
  checkReplaceable,
  OVERWRITE_FLAG,
  printLine,
  readIfPresent,
  SIGNATURE_FLAG,
  withPlainLineEnds,
  writeOutput,
} from "../codegen/files.js";
import { isUneditedPin, pinnedText, withProducer } from "../codegen/pin.js";
import { defineCommand, EXIT_OK, EXIT_REFUSED } from "../command.js";
import { formatFindings } from "../findings.js";
import { createRegistryClient, REGISTRY_FLAGS } from "../registry-flags.js";
import { printJson, REPORT_FORMAT_FLAG } from "../registry-output.js";
import { replaceFile } from "../write-keys.js";

/** The path of the pinned copy, and the signature's new text if it has no entry for this producer yet. */
function placePin(file: string, service: string): { pin: string; signatureText?: string } {
  if (!existsSync(file))
    throw new InputError({
      file,
      cause: "There is no such signature.",
      fix: 'Write one with "keyshift init".',
    });
  const sources = new Sources();
  const source = sources.read(file);
  const { uses = {}, files } = readSignatureFile(sources, source);
  sources.throwProblems();
  const spec = Object.hasOwn(uses, service) ? uses[service]?.spec : undefined;
  if (files !== undefined || typeof spec === "object") {
    const cause = `This signature holds ${files === undefined ? `the document of ${service}` : "its files"} inline.`;
    throw new InputError({ file, cause, fix: "Run this on a signature whose spec is a path." });
  }
  if (spec !== undefined) return { pin: sources.pathFrom(source, spec) };
  if (source.text.includes(UNREADABLE))
    throw new InputError({
      file,
      cause: "An edit would garble some of its bytes.",
      fix: "Save it as UTF-8.",
    });
  const path = `${service}.openapi.yaml`;
  const signatureText = withProducer(file, source.text, nodeOf(source.root), service, path);
  return { pin: sources.pathFrom(source, path), signatureText };
}

function orProblems<T>(read: () => T): { value?: T; problems: readonly Problem[] } {
  try {
    return { value: read(), problems: [] };
  } catch (error) {
    if (error instanceof InputError) return { problems: error.problems };
    throw error;
  }
}

/** The producer's contract, read as if the copy were already in place. */
function contractOf(service: string, pin: string, text: string): Contract {
  const sources = new Sources();
  const signature = sources.adopt({ keyshift: 1, service, provides: pin });
  sources.provide(pin, text);
  // The text comes from elsewhere, so it must not lead to files of this machine.
  const read = sources.read.bind(sources);
  sources.read = (path): ReturnType<Sources["read"]> => {
    if (path === sources.pathFrom(signature, pin)) return read(path);
    throw new InputError({
      cause: `The registry's document of ${service} refers to another file.`,
      fix: `Deploy ${service} again with Keyshift's own commands.`,
    });
  };
  return readSignature(sources, signature).signature.provides as Contract;
}

function changesSince(file: string, service: string, pin: string, next: Contract): Finding[] {
  // If the signature already uses the new names it does not load, and the whole old copy is compared instead.
  const view =
    orProblems(() => loadSignature(file).signature.uses[service]).value ??
    orProblems(() => loadDocument(pin)).value;
  return view === undefined
    ? []
    : resolveContracts(view, next).findings.map((each) => ({ ...each, service }));
}

function problemsWith(file: string, texts: [path: string, text: string | undefined][]): readonly Problem[] {
  const sources = new Sources();
  for (const [path, text] of texts) if (text !== undefined) sources.provide(path, text);
  return orProblems(() => readSignature(sources, sources.read(file))).problems;
}

export default defineCommand({
  flags: {
    ...SIGNATURE_FLAG,
    ...REGISTRY_FLAGS,
    "dry-run": { type: "boolean", default: false, describe: "Say what changed, and write nothing" },
    ...OVERWRITE_FLAG,
    ...REPORT_FORMAT_FLAG,
  },
  examples: [
    [
      "keyshift use catalog --registry http://127.0.0.1:7400",
      "Save Catalog's document, and list it under uses",
    ],
    ["keyshift use catalog --dry-run", "See what has changed since it was pinned"],
  ],
  async run(flags, [service = ""]): Promise<number> {
    const { signature: file, "dry-run": dryRun } = flags;
    const { pin, signatureText } = placePin(file, service);
    const { version, label, document } = await createRegistryClient(flags).document(service);
    const text = pinnedText(withPlainLineEnds(document));
    const next = contractOf(service, pin, text);
    const old = readIfPresent(pin);
    const isNew = old === undefined || signatureText !== undefined;
    const changed = isNew || withPlainLineEnds(old) !== text;
    const findings = isNew || !changed ? [] : changesSince(file, service, pin, next);
    const problems = problemsWith(file, [
      [file, signatureText],
      [pin, text],
    ]);

    if (changed && !dryRun) {
      checkReplaceable(pin, (present) => flags.overwrite || isUneditedPin(present));
      writeOutput(pin, text);
      if (signatureText !== undefined) replaceFile(file, signatureText);
    }

    if (flags.format === "json") {
      printJson({
        service,
        version,
        label,
        file: pin,
        changed,
        verdict: verdictOf(findings),
        findings,
        problems,
      });
    } else {
      process.stdout.write(formatFindings(findings, "text"));
      const action = !changed ? "Already pinned:" : dryRun ? "Would pin" : "Pinned";
      printLine(`${action} ${service} ${shortId(version)} in ${pin}.`);
      if (changed && !isNew) {
        const moved =
          "Bring the app's code into line before you deploy: sidecars adapt from the pinned copy.";
        printLine(findings.length === 0 ? "Nothing that this service uses has changed." : moved);
      }
      if (problems.length > 0)
        process.stderr.write(
          `With it, the signature needs mending:\n${problems.map(formatProblem).join("\n")}\n`,
        );
    }
    return problems.length > 0 ? EXIT_REFUSED : EXIT_OK;
  },
});
