import type { Analyst } from "./analysis/analyst.js";
import { Deployments } from "./deployments.js";
import { Instances } from "./instances.js";
import { Queries } from "./queries.js";
import type { Store } from "./store/store.js";

/** The registry without its HTTP server. All of its state is in the store, so replicas share everything. */
export interface Registry {
  store: Store;
  analyst: Analyst;
  deployments: Deployments;
  instances: Instances;
  queries: Queries;
}

export function createRegistry(store: Store, analyst: Analyst, leaseMs: number): Registry {
  const deployments = new Deployments(store, analyst);
  const instances = new Instances(store, deployments, leaseMs);
  return { store, analyst, deployments, instances, queries: new Queries(store, analyst) };
}
