import { readInThread } from "../../../sidecar/contracts/thread.js";
import type { Ending } from "../../../sidecar/life/sidecar.js";
import { InputError } from "../../contract/problems.js";
import { defineCommand, EXIT_FAILED, EXIT_OK, EXIT_REFUSED } from "../command.js";
import { formatFindings } from "../findings.js";
import { SIDECAR_FLAGS } from "../sidecar/flags.js";
import { settingsOf } from "../sidecar/settings.js";

function explain(ending: Ending): [code: number, text: string] {
  if (ending.kind === "stopped") return [EXIT_OK, ""];
  if (ending.kind === "failed") return [EXIT_FAILED, `${ending.error.message}\n`];
  return [EXIT_REFUSED, `The registry refused this version.\n${formatFindings(ending.findings, "text")}`];
}

export default defineCommand({
  flags: SIDECAR_FLAGS,
  examples: [
    [
      "keyshift sidecar --signature keyshift.yaml --registry http://registry:7400 --app http://127.0.0.1:8080",
      "Stand in front of a producer",
    ],
    [
      "keyshift sidecar --signature keyshift.yaml --registry http://registry:7400 --producer catalog=http://catalog:7471",
      "Adapt a consumer's calls to http://127.0.0.1:7470/catalog/...",
    ],
  ],
  async run(flags): Promise<number> {
    // Started first, so that the signature is read while the rest loads.
    const reading = flags.signature === undefined ? undefined : readInThread(flags.signature);
    const signatureProblems = Promise.resolve(reading).then(
      () => [],
      (error) => (error instanceof InputError ? error.problems : []),
    );
    const settings = await settingsOf(flags).catch(async (error) => {
      throw error instanceof InputError
        ? new InputError(...error.problems, ...(await signatureProblems))
        : error;
    });

    const sidecar = new (await import("../../../sidecar/life/sidecar.js")).Sidecar(settings);
    const running = sidecar.run(reading as NonNullable<typeof reading>);
    process.on("SIGTERM", () => sidecar.stop()).on("SIGHUP", () => sidecar.reload());
    // A second Ctrl-C ends it at once.
    process.once("SIGINT", () => sidecar.stop());
    const [code, text] = explain(await running);
    // Connections that outlived the deadline must not keep the process alive.
    await new Promise((resolve) => process.stderr.write(text, resolve));
    process.exit(code);
  },
});
