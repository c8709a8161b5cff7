/** What the admin port shows of the contracts in force. */
import type { Terms } from "./contracts/local.js";
import type { Served } from "./inbound/inbound-call.js";
import { type Sample, sample } from "./metrics/catalogue.js";
import type { Producer } from "./outbound/producer.js";

export function labelSamples(served: Served | undefined, producers: Producer[]): Sample[] {
  const info = (role: string, producer: string, label: string): Sample =>
    sample("keyshift_contract_info", { role, producer, label }, 1);
  return [
    ...(served?.own === undefined ? [] : [info("provided", served.flow.labels.producer, served.own.label)]),
    ...producers.flatMap(({ name, view, terms, mixed }) => [
      info("view", name, view.label),
      info("producer", name, terms.label),
      sample("keyshift_producer_mixed", { producer: name }, Number(mixed)),
    ]),
  ];
}

function stateOf({ hasSidecar, bare, mixed }: Producer): string {
  if (!hasSidecar) return "It runs no sidecar, so its label comes from the registry.";
  if (bare) return "No sidecar answers at its address, so its label comes from the registry.";
  return mixed ? "Its fleet is mixed, so calls go unconverted and its sidecars convert them." : "";
}

export async function describePlans(served: Served | undefined, producers: Producer[]): Promise<string> {
  const { describePlan } = await import("../src/resolve/describe.js");
  const section = (title: string, note: string, { plan }: Terms): string =>
    [`== ${title}`, note, describePlan(plan).trimEnd()].filter((part) => part !== "").join("\n");

  const sections = producers.map((producer) => {
    const { name, view, terms, addresses } = producer;
    const at = addresses.all.map(({ url, prefix }) => url.origin + prefix).join(", ") || "no known address";
    return section(
      `outbound to ${name} (${at}): view ${view.label} -> ${terms.label}`,
      stateOf(producer),
      terms,
    );
  });
  if (served?.own !== undefined) {
    const { own, views, flow } = served;
    sections.push(`== inbound to ${flow.labels.producer}: provides ${own.label}`);
    for (const terms of views.all(own))
      sections.push(section(`inbound from view ${terms.label} -> ${own.label}`, "", terms));
  }
  return `${sections.join("\n\n")}\n`;
}
