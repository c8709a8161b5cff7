// Plays one story: a change, a policy, a consumer, a way of writing, and the replica that each call meets.
import { isDeepStrictEqual } from "node:util";
import { seeded } from "../support/random.js";
import { documentOf, firstVersion, routesOf, SKUS, valueAt, WAYS } from "./api.js";
import { CHANGES } from "./changes.js";
import { editRecord, isUnder } from "./consumer.js";
import { LISTED, replicaOf, shown } from "./producer.js";
import { proxyCall } from "./proxy.js";

function generate(seed, kinds) {
  const random = seeded(seed);
  const way = random.pick(Object.keys(WAYS));
  const first = firstVersion(random, WAYS[way]);
  const second = structuredClone(first);
  const made = Array.from({ length: kinds.length === 1 || random.chance(0.5) ? 1 : 2 }, () =>
    random.pick(kinds.flatMap((kind) => Object.entries(CHANGES[kind]))),
  );
  for (const [, change] of made) change(second, random);
  // A consumer that was built against the second version meets the first after a rollback.
  const isRollback = random.chance(0.25);
  const [pinned, other] = isRollback ? [second, first] : [first, second];
  const policy = random.pick(["carry", "strip", "restore"]);
  const keepsUnknown = random.chance(0.75);
  return {
    random,
    pinned,
    other,
    about: { seed, changes: made.map(([name]) => name), way, isRollback, policy, keepsUnknown },
  };
}

function viewOf(build, version, policy) {
  const view = build.contractFromDocument(documentOf(version), policy);
  const unused = version.fields.filter((field) => field.unused).map(({ path }) => path.at(-1));
  for (const field of view.schemas.flatMap(({ fields = [] }) => fields))
    if (unused.includes(field.name)) field.unused = true;
  return { ...view, unpinned: [], types: [] };
}

/** Real values are never zero or empty, so one that is has been made up. */
function firstStore(versions, random) {
  const fields = versions.flatMap((version) => version.fields);
  const hasNull = versions[0].way.type.endsWith("json");
  const store = {};
  for (const key of new Set(fields.map((field) => field.key))) {
    const all = fields.filter((field) => field.key === key);
    const field = random.pick(all);
    const real = { text: `real ${key}`, int: 7, digits: "0031", enum: field.values?.at(-1) }[field.type];
    const mayLack = all.every(({ required, default: absent }) => !required && absent === undefined);
    const isLoose =
      !field.required && field.default === undefined && all.every((own) => own.default === undefined);
    const options = [
      real,
      real,
      ...(field.default === undefined ? [] : [field.default]),
      ...(field.nullable && hasNull ? [null] : []),
    ];
    const value = (mayLack || isLoose) && random.chance(0.3) ? undefined : random.pick(options);
    store[key] = field.path.includes("*") ? SKUS.map(() => value) : value;
  }
  return store;
}

class Story {
  faults = [];
  placeholders = new Set();

  constructor(build, { random, pinned, other, about }) {
    Object.assign(this, { build, random, pinned, other, about });
    this.world = { store: firstStore([pinned, other], random), reached: [], bodies: [] };
    const view = viewOf(build, pinned, about.policy);
    const meet = (version) => {
      const { verdict, plan } = build.resolveContracts(view, build.contractFromDocument(documentOf(version)));
      const adapter = build.createAdapter(JSON.parse(JSON.stringify(plan)));
      return { version, verdict, plan, adapter, replica: replicaOf(version, this.world) };
    };
    const changed = meet(other);
    this.isWarned = changed.verdict === "risky" || changed.verdict === "breaking";
    this.replicas = this.isWarned ? [] : [meet(pinned), changed];
  }

  expect(what, actual, meant) {
    if (!isDeepStrictEqual(actual, meant)) this.faults.push({ what, actual, meant });
  }

  /** A replica whose version can show the stored record. No older one meets what only a newer one can write. */
  pickReplica() {
    const canShow = ({ version }) =>
      version.fields.every((field) => {
        const [stored] = [this.world.store[field.key]].flat();
        const [seen] = [shown(field, this.world.store[field.key])].flat();
        return stored === undefined ? !field.required : seen !== undefined;
      });
    const able = this.replicas.filter(canShow);
    return able.length === 2 && this.random.chance(0.6) ? able[1] : this.random.pick(able);
  }

  /** Makes a call, and checks that it reached the operation that was meant, and no other. */
  call(replica, does, { parameters = {}, query = "", meant = {}, mayFail = false, ...content } = {}) {
    const { pinned, world } = this;
    const [method, template] = routesOf(pinned).find((route) => route[2] === does);
    const values = { ...(pinned.hasTenant && { tenant: "acme" }), ...parameters };
    const target = pinned.bases.at(-1) + template.replace(/\{(\w+)\}/g, (_, name) => values[name]) + query;
    world.reached = [];
    const answer = proxyCall(this.build, replica, this.placeholders, { method, target, ...content });
    if (answer.status === 0 && mayFail) return answer;
    const reached = world.reached.filter((entry) => does !== "write" || entry.does !== "read");
    this.expect(`the status of ${does}`, answer.status >= 200 && answer.status < 300, true);
    this.expect(`what ${does} reached`, reached, [{ resource: pinned.resource, does, ...values, ...meant }]);
    return answer;
  }

  playActions() {
    const { random, pinned } = this;
    const any = () => random.pick(this.replicas);
    this.call(any(), "lock", { parameters: { id: "7" } });
    this.call(any(), "transfer", { parameters: { from: "alice", to: "bob" } });
    // An id that spells another route can only be refused.
    if (!pinned.hasSearch) this.call(any(), "read", { parameters: { id: "search" }, mayFail: true });
    const listed = this.call(any(), "list").value;
    if (pinned.pageSize === undefined) this.expect("the list", listed, LISTED);
    const { states, stateDefault, dryRun, idsIn } = pinned.purge;
    const state = random.pick([states.at(-1), stateDefault]);
    const ids = idsIn === "body" ? random.pick([[], [4, 5]]) : [4];
    const query = new URLSearchParams({ ...(state && { state }), ...(idsIn === "query" && { ids }) });
    const content = idsIn === "body" ? { type: "application/json", text: JSON.stringify({ ids }) } : {};
    this.call(any(), "purge", { query: `?${query}`, meant: { dryRun, state, ids }, ...content });
  }

  checkRead(record) {
    if (this.about.policy !== "carry")
      this.expect("a carried member", JSON.stringify(record).includes('"#'), false);
    for (const field of this.pinned.fields.filter(({ unused, path }) => !unused && !path.includes("*"))) {
      const seen = valueAt(record, field.path);
      this.expect(
        `the ${field.key} that was read`,
        seen === undefined ? field.default : seen,
        shown(field, this.world.store[field.key]),
      );
    }
  }

  /** The promise has two exceptions: an app that drops what it is to carry, and a field that the read's version lacks. */
  mayBeErased(key, readVersion) {
    const has = ({ fields }) => fields.some((field) => field.key === key);
    const { policy, keepsUnknown } = this.about;
    if (has(this.pinned))
      return !has(readVersion) && !this.pinned.fields.find((field) => field.key === key).required;
    return policy === "carry" && (!keepsUnknown || !has(readVersion));
  }

  playEdit() {
    const { pinned, other, world, random } = this;
    const reader = this.pickReplica();
    if (reader === undefined) return;
    const { value: answer } = this.call(reader, "read", { parameters: { id: "7" } });
    if (answer === undefined) return;
    this.checkRead(pinned.readEnvelope ? answer.data : answer);
    const { text, meant, erased } = editRecord(pinned, answer, this.about.keepsUnknown, random);
    const isUpdate = pinned.way.depth !== "replace";
    const expected = { ...world.store, ...meant };
    this.call(this.pickReplica(), "write", { parameters: { id: "7" }, type: pinned.way.type, text });
    for (const [key, value] of Object.entries(expected)) {
      const stored = world.store[key];
      const field = other.fields.find((own) => own.key === key);
      // Erasing an object erases all that the producer keeps in it.
      if (erased && field && isUnder(field.path, erased)) continue;
      if ([stored].flat().every((each) => each === undefined) && this.mayBeErased(key, reader.version))
        continue;
      // A version that requires a field has no other way to clear it than its default.
      if (value === undefined && field?.required && stored === field.default && !isUpdate) continue;
      this.expect(`the stored ${key}, after ${text}`, `${stored}`, `${value}`);
    }
    this.expect("a zero that was sent", /[:=]0[,}&]/.test(world.bodies.join()), false);
  }
}

/** Returns the story's outline, whether the gate warned, and otherwise all that went wrong. */
export function playStory(build, seed, kinds = Object.keys(CHANGES)) {
  const story = new Story(build, generate(seed, kinds));
  const { isWarned } = story;
  if (!isWarned) {
    story.playActions();
    story.playEdit();
  }
  return { ...story.about, isWarned, faults: story.faults };
}
