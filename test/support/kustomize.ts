import { delimiter } from "node:path";
import yaml from "js-yaml";
import { packagePath } from "../../src/contract/package-path.js";
import { run } from "./shell.js";

const env = {
  PATH: `${packagePath("node_modules/.cache/kustomize/usr/bin")}${delimiter}${process.env.PATH}`,
};

export const manifests = (folder: string) => packagePath(`deploy/kubernetes/${folder}`);

/** The objects that kustomize 5 renders. On Debian, fetch-kustomize.sh gets the program. */
export async function render(folder: string) {
  // biome-ignore lint/suspicious/noExplicitAny: manifests of every kind
  return yaml.loadAll(await run("kustomize", ["build", folder], { env })) as any[];
}
