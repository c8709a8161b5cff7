/** What the admin port shows of the contracts in force. */
import type { Plan } from "../src/plan/plan.js";
import type { Terms } from "./contracts/local.js";
import { describeInThread } from "./contracts/thread.js";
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

/** A plan up to this size is described in a few milliseconds. Stripe's takes hundreds, and calls must go on. */
const INLINE_STEPS = 100;

/** Kept, so that asking again and again cannot keep a core busy. */
const descriptions = new WeakMap<Plan, Promise<string>>();

function describe(plan: Plan): Promise<string> {
  const inline = async (): Promise<string> => (await import("../src/plan/print.js")).describePlan(plan);
  const description =
    descriptions.get(plan) ?? (plan.steps.length > INLINE_STEPS ? describeInThread(plan) : inline());
  descriptions.set(plan, description);
  return description;
}

async function section(title: string, note: string, { plan }: Terms): Promise<string> {
  return [`== ${title}`, note, (await describe(plan)).trimEnd()].filter((part) => part !== "").join("\n");
}

export async function describePlans(served: Served | undefined, producers: Producer[]): Promise<string> {
  const sections: string[] = [];
  for (const producer of producers) {
    const { name, view, terms, addresses } = producer;
    const at = addresses.all.map(({ url, prefix }) => url.origin + prefix).join(", ") || "no known address";
    const title = `outbound to ${name} (${at}): view ${view.label} -> ${terms.label}`;
    sections.push(await section(title, stateOf(producer), terms));
  }
  if (served?.own !== undefined) {
    const { own, views, flow } = served;
    sections.push(`== inbound to ${flow.labels.producer}: provides ${own.label}`);
    for (const terms of views.all(own)) {
      sections.push(await section(`inbound from view ${terms.label} -> ${own.label}`, "", terms));
    }
  }
  return `${sections.join("\n\n")}\n`;
}
