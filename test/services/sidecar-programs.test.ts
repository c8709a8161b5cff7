import { readFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { EnvHttpProxyAgent, fetch } from "undici";
import { describe, expect, it, onTestFinished } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { useTopology } from "../sidecar/topology.js";
import { scratch } from "../support/cli.js";
import { call, freePort } from "../support/http.js";
import { background, output } from "../support/programs.js";
import { startRegistry } from "../support/registry.js";
import { eventually, startSidecar } from "../support/sidecar.js";

describe("through http_proxy", () => {
  const topology = useTopology();
  const url = "http://shop/old/x?q=1";
  const body = '{"amount":9007199263392129,"name":"中文"}';
  const python = `
import sys, urllib.request
request = urllib.request.Request(sys.argv[1], sys.argv[2].encode(), {"Content-Type": "application/json"})
sys.stdout.buffer.write(urllib.request.urlopen(request).read())`;
  const curl = ["curl", "--silent", "--fail", "--json", body, url];
  const proxied = (command: string[]) => () =>
    output(command, { http_proxy: topology.consumer.outbound, LC_ALL: "C.UTF-8" });

  it.each([
    ["curl", proxied(curl)],
    ["curl with CONNECT", proxied([...curl, "--proxytunnel"])],
    [
      "curl that expects a 100 and offers compression",
      proxied([...curl, "--compressed", "-H", "Expect: 100-continue"]),
    ],
    ["Python's urllib", proxied(["python3", "-c", python, url, body])],
    [
      "undici",
      async () => {
        const dispatcher = new EnvHttpProxyAgent({ httpProxy: topology.consumer.outbound, noProxy: "" });
        onTestFinished(() => dispatcher.destroy());
        const headers = { "Content-Type": "application/json" };
        return (await fetch(url, { dispatcher, method: "POST", headers, body })).text();
      },
    ],
  ])("%s is adapted", async (_, run) => {
    expect(await run()).toBe(body);
    expect(topology.app.seen).toMatchObject([
      { url: "/new/x?query=1", body: body.replace("amount", "price") },
    ]);
  });
});

/** Alertmanager's own document, with other names for some fields, a parameter and two routes. */
function renamedView(path: string) {
  const document = load(readFileSync(path, "utf8"));
  const rename = (schema, from: string, to: string) => {
    const { [from]: property, ...others } = schema.properties;
    schema.properties = { ...others, [to]: { ...property, "x-key": from } };
    schema.required = schema.required.map((name: string) => (name === from ? to : name));
  };
  const { definitions, paths } = document;
  rename(definitions.silence, "createdBy", "author");
  rename(definitions.silence, "comment", "reason");
  rename(definitions.matcher, "name", "label");
  Object.assign(paths["/silences"].get.parameters[0], { name: "where", "x-key": "filter" });
  const { "/silences": list, "/silence/{silenceID}": one, ...rest } = paths;
  document.paths = { ...rest, "/mutes": list, "/mutes/{silenceID}": one };
  return document;
}

it("serves Alertmanager to amtool and to a consumer that has other names for things", async () => {
  const document = corpusPath("histories", "alertmanager", "009-v0.25.0.yaml");
  const folder = scratch({ "config.yml": "route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n" });
  const address = `127.0.0.1:${await freePort()}`;
  await background([
    "prometheus-alertmanager",
    `--config.file=${join(folder, "config.yml")}`,
    `--storage.path=${folder}`,
    `--web.listen-address=${address}`,
    "--cluster.listen-address=",
  ]);
  await eventually(async () => expect((await call(`http://${address}/-/ready`)).status).toBe(200));

  const registry = (await startRegistry()).url;
  const start = (service: string, rest: object, setup: object) =>
    startSidecar({ signature: { keyshift: 1, service, ...rest }, registry, ...setup });
  const producer = await start(
    "alertmanager",
    { provides: document },
    { app: `http://${address}`, args: ["--validate", "report"] },
  );
  const producers = { alertmanager: producer.inbound };
  const tool = await start("amtool", { uses: { alertmanager: { spec: document } } }, { producers });
  const pager = await start(
    "pager",
    { uses: { alertmanager: { spec: renamedView(document) } } },
    { producers },
  );
  const amtool = (...args: string[]) =>
    output(["amtool", `--alertmanager.url=${tool.outbound}/alertmanager`, ...args]);
  const mutes = `${pager.outbound}/alertmanager/api/v2/mutes`;

  await amtool("alert", "add", "DiskFull", "host=a");
  expect(await amtool("alert", "query")).toContain("DiskFull");
  const first = (await amtool("silence", "add", "host=a", "--author=cron", "--comment=größer")).trim();
  const read = JSON.parse((await call(`${mutes}/${first}`)).body);
  expect(read).toMatchObject({
    id: first,
    author: "cron",
    reason: "größer",
    matchers: [{ label: "host", value: "a" }],
  });
  expect(read).not.toHaveProperty("createdBy");

  const mute = {
    ...read,
    id: undefined,
    author: "pager",
    reason: "night",
    matchers: [{ label: "host", value: "b", isRegex: false }],
  };
  const { silenceID } = JSON.parse((await call(mutes, { body: mute })).body);
  expect(JSON.parse(await amtool("silence", "query", "host=b", "--output=json"))).toMatchObject([
    { id: silenceID, createdBy: "pager", comment: "night", matchers: [{ name: "host", value: "b" }] },
  ]);
  expect(JSON.parse((await call(`${mutes}?where=host%3D%22b%22`)).body)).toMatchObject([
    { id: silenceID, author: "pager" },
  ]);

  expect((await call(`${mutes}/${first}`, { method: "DELETE" })).status).toBe(200);
  expect((await amtool("silence", "query", "--quiet")).trim()).toBe(silenceID);
  for (const consumer of [tool, pager])
    expect(await consumer.metric("keyshift_unmatched_calls_total")).toBe(0);
  expect(await tool.metric("keyshift_calls_total", { outcome: "adapted" })).toBe(0);
  expect(await producer.metric("keyshift_contract_violations_total")).toBe(0);
});
