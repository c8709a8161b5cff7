import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Pool } from "undici";
import { expect, it, onTestFinished, vi } from "vitest";
import { scratch } from "../support/cli.js";
import { call, freePort, startApp } from "../support/http.js";
import { background } from "../support/programs.js";
import { startRegistry } from "../support/registry.js";
import { buyer, shop, shopApp } from "../support/shop.js";
import { eventually, startSidecar, type TestSidecar } from "../support/sidecar.js";

const CALLS = 20_000;
const CONNECTIONS = 32;
/** The version of each replica that there will ever be. Each stage has two in a row of them in service. */
const REPLICAS = [1, 1, 2, 2, 1, 1];
const STAGES = [...REPLICAS.keys()].slice(1);

/** A stage comes into force when its file appears. A reload would close connections, which is nginx's own race. */
function nginxConfiguration(folder: string, port: number, ports: number[]) {
  const server = (replica: number) => `server 127.0.0.1:${ports[replica]} max_fails=0;`;
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  return `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
    http {
      access_log off; keepalive_requests 1000000; ${temporary.join(" ")}
      ${STAGES.map((stage) => `upstream stage${stage} { ${server(stage - 1)} ${server(stage)} keepalive 64; }`).join("\n")}
      server {
        listen 127.0.0.1:${port};
        set $fleet stage1;
        ${STAGES.map((stage) => `if (-f ${folder}/stage${stage}) { set $fleet stage${stage}; }`).join("\n")}
        location / { proxy_pass http://$fleet; proxy_http_version 1.1; proxy_set_header Connection ""; }
      }
    }`;
}

it("loses and repeats no call while versions roll forward and back behind nginx, and the registry dies", async () => {
  const registry = await startRegistry();
  const apps = [await startApp(shopApp(1)), await startApp(shopApp(2))];
  const ports = await Promise.all(REPLICAS.map(freePort));
  const replicas: TestSidecar[] = [];
  const startReplica = async (index: number) => {
    const version = REPLICAS[index];
    const args = ["--inbound", `127.0.0.1:${ports[index]}`];
    replicas[index] = await startSidecar({
      signature: shop(version),
      registry: registry.url,
      app: apps[version - 1].url,
      args,
    });
  };
  for (const index of [0, 1]) await startReplica(index);

  const folder = scratch();
  chmodSync(folder, 0o755);
  const port = await freePort();
  writeFileSync(join(folder, "nginx.conf"), nginxConfiguration(folder, port, ports));
  await background(["nginx", "-e", "stderr", "-c", join(folder, "nginx.conf")]);
  await eventually(() => call(`http://127.0.0.1:${port}/plain/up`));
  const consumer = await startSidecar({
    // Its policy gives its view a label of its own, which replicas have to learn.
    signature: buyer({ unknownFields: "strip" }),
    registry: registry.url,
    producers: { shop: `http://127.0.0.1:${port}` },
    args: ["--mixed-hold", "500ms"],
  });

  const pool = new Pool(consumer.outbound, { connections: CONNECTIONS });
  onTestFinished(() => pool.destroy());
  const wrong: string[] = [];
  let sent = 0;
  let rolling = true;
  // Calls go on until the rollout is over, however slow the machine, but never without bound.
  const load = async () => {
    while (sent < CALLS || (rolling && sent < 20 * CALLS)) {
      const id = sent++;
      const body = id % 2 === 0 ? `{"amount":${id}}` : undefined;
      const headers = { "content-type": "application/json" };
      const answer = await pool.request({
        path: `/shop/old/${id}`,
        method: body ? "POST" : "GET",
        headers,
        body,
      });
      const text = await answer.body.text();
      if (answer.statusCode !== 200 || text !== (body ?? '{"amount":5}'))
        wrong.push(`${id}: ${answer.statusCode} ${text}`);
    }
  };
  const someCalls = () => {
    const goal = sent + CALLS / 10;
    return vi.waitUntil(() => sent >= goal, { timeout: 120_000 });
  };
  const roll = async () => {
    for (const stage of STAGES.slice(1)) {
      await someCalls();
      await startReplica(stage);
      writeFileSync(join(folder, `stage${stage}`), "");
      expect(await replicas[stage - 2].stop()).toBe(0);
      await someCalls();
      if (stage === 2) await registry.kill();
      const mixed = REPLICAS[stage] !== REPLICAS[stage - 1];
      await eventually(async () =>
        expect(await consumer.metric("keyshift_producer_mixed")).toBe(Number(mixed)),
      );
    }
    rolling = false;
  };
  await Promise.all([roll(), ...Array.from({ length: CONNECTIONS }, load)]);

  expect(wrong.slice(0, 10)).toEqual([]);
  const posts = apps.flatMap(({ seen }) =>
    seen.filter(({ method }) => method === "POST").map(({ url }) => url.slice(5)),
  );
  expect(posts).toHaveLength(Math.ceil(sent / 2));
  expect(new Set(posts).size).toBe(posts.length);
  expect(Math.min(...apps.map(({ seen }) => seen.length))).toBeGreaterThan(CALLS / 10);
  // This replica started with no registry, so it can only have had the view from the consumer.
  expect(
    await replicas[4].metric("keyshift_contract_fetches_total", { source: "caller", outcome: "ok" }),
  ).toBe(1);
});
