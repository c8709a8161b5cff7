// The changes that a story can make to a version, by the kind of fault that each could cause.

const fieldOf = (version, key) => version.fields.find((field) => field.key === key);
const isInList = ({ path }) => path.includes("*");

/** The object that holds some field, to put a new one beside it. */
const anyPlace = (version, random) => random.pick(version.fields).path.slice(0, -1);

function add(version, random, more) {
  const key = `note${version.fields.length}`;
  version.fields.push({
    key,
    path: [...anyPlace(version, random), key],
    type: "text",
    keyed: random.chance(0.5),
    ...more,
  });
}

function move(version, key, holder) {
  const field = fieldOf(version, key);
  const wrapper = version.wrapper ? [version.wrapper] : [];
  if (field !== undefined)
    Object.assign(field, { path: [...wrapper, ...holder, field.path.at(-1)], keyed: true });
}

export const CHANGES = {
  none: {
    "rename a field": (version, random) => {
      const field = random.pick(version.fields);
      Object.assign(field, { path: field.path.with(-1, `${field.key}2`), keyed: true });
    },
  },
  "wrong operation": {
    "change the base path": (version, random) => {
      version.bases = [random.pick(["/v2", "/api/v1", "/shop", ""])];
    },
    "respell the resource": (version) => {
      if (version.noun === "drafts") version.noun = "Draft";
    },
    "put a sandbox first": (version) => {
      version.bases = ["/sandbox/v1", ...version.bases];
    },
    "reuse the ids for another resource": (version) => {
      Object.assign(version, { noun: "accounts", resource: "accounts" });
    },
    "swap two path parameters": (version) => {
      version.transfer.reverse();
    },
    "swap what two routes do": (version) => {
      if (version.hasIds) version.actions = { "/lock": "seal", "/seal": "lock" };
    },
    "put a tenant in place of the version": (version) => {
      Object.assign(version, { bases: [""], hasTenant: true });
    },
    "move, and add a route beside a parameter": (version) => {
      Object.assign(version, { bases: ["/v2"], hasSearch: true });
    },
  },
  "invented values": {
    "remove a field": (version, random) => {
      const { key } = random.pick(
        version.fields.filter((field) => ["price", "size", "qty", "name"].includes(field.key)),
      );
      version.fields = version.fields.filter((field) => field.key !== key);
    },
    "make a field optional": (version, random) => {
      random.pick(version.fields.filter(({ key }) => key !== "qty")).required = false;
    },
    "add a required field with a default": (version, random) => {
      add(version, random, { required: true, alwaysSent: true, default: "standard" });
    },
    "require a field, with a default": (version) => {
      Object.assign(fieldOf(version, "plan"), { required: true, alwaysSent: true, default: "free" });
    },
    "allow null": (version) => {
      fieldOf(version, "currency").nullable = true;
    },
    "add an enum value with a fallback": (version) => {
      Object.assign(fieldOf(version, "plan"), {
        values: ["free", "gold", "trial"],
        fallback: { trial: "free" },
      });
    },
    "add a filter's value with a fallback": ({ purge }) => {
      Object.assign(purge, { states: ["open", "shut", "held"], fallback: { held: "open" } });
    },
    "require a filter, with a default": ({ purge }) => {
      purge.stateDefault = "open";
    },
  },
  "lost fields": {
    "add a field": (version, random) => add(version, random, {}),
    "move a field into a new object": (version, random) => {
      for (const key of random.pick([["size"], ["size", "account"]])) move(version, key, ["details"]);
    },
    "move a field into an object": (version) => move(version, "account", ["address"]),
    "wrap the record, beside labels": (version) => {
      if (version.wrapper || version.readEnvelope) return;
      version.wrapper = "spec";
      for (const field of version.fields) field.path.unshift("spec");
      version.fields.push({ key: "labels", path: ["labels"], type: "text" });
    },
  },
  "changed defaults": {
    "change a field's default": (version, random) => {
      const field = random.pick(
        version.fields.filter(
          (each) => each.default !== undefined && each.type === "text" && !isInList(each),
        ),
      );
      field.default = "other";
    },
    "require a field, with another default": (version) => {
      Object.assign(fieldOf(version, "currency"), { required: true, default: "EUR" });
    },
    "change a parameter's default": ({ purge }) => {
      purge.dryRun = false;
    },
  },
  "lossy conversions": {
    "turn digits into a number": (version) => {
      fieldOf(version, "account").type = "int";
    },
    "move a list to the query": ({ purge }) => {
      purge.idsIn = "query";
    },
    "move a field out of an object": (version) => move(version, "street", []),
    "page a list": (version) => {
      version.pageSize = 2;
    },
  },
};
