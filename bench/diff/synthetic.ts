// Documents that are as large as Keyshift allows in one respect, each with a change.
type Json = Record<string, unknown>;

export interface SyntheticPair {
  title: string;
  old: Json;
  next: Json;
  verdict: string;
}

const text = { type: "string" };
const ref = (name: string): Json => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: Json): Json => ({ description: "", content: { "application/json": { schema } } });
const object = (properties: Json, required: string[] = []): Json => ({
  type: "object",
  properties,
  required,
});

function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

function documentOf(roots: Json[], schemas: [string, Json][]): Json {
  const paths = roots.map((root, index) => [
    `/r${index}/{id}`,
    {
      get: { responses: { 200: json(root) } },
      put: { requestBody: json(root), responses: { 200: json(root) } },
    },
  ]);
  return {
    openapi: "3.1.0",
    info: { title: "Synthetic", version: "1" },
    paths: Object.fromEntries(paths),
    components: { schemas: Object.fromEntries(schemas) },
  };
}

/** Every type leads to every other, so one new field reaches every operation. */
export function linkedTypes(count: number): SyntheticPair {
  const type = (index: number): Json => ref(`T${index % count}`);
  const version = (added: Json): Json =>
    documentOf(
      times(count / 2, type),
      times(count, (index) => {
        const own = Object.fromEntries(times(10, (field) => [`f${index}_${field}`, text]));
        const links = { a: type(index * 7 + 1), b: type(index * 13 + 5), c: type(index + 1) };
        return [`T${index}`, object({ ...own, ...links, ...(index === 3 ? added : {}) })];
      }),
    );
  const title = `${count.toLocaleString("en")} linked types and as many operations, one new field`;
  return { title, old: version({}), next: version({ extra: text }), verdict: "compatible" };
}

/** Types that differ only in how far they are from the end, which is the worst case for telling them apart. */
export function chainedTypes(count: number): SyntheticPair {
  const version = (added: Json): Json =>
    documentOf(
      [ref("T0")],
      times(count, (index) => [
        `T${index}`,
        object(index + 1 < count ? { next: ref(`T${index + 1}`) } : { last: text, ...added }),
      ]),
    );
  const title = `A chain of ${count.toLocaleString("en")} types, one new field at its end`;
  return { title, old: version({}), next: version({ extra: text }), verdict: "compatible" };
}

/** What a branch becomes: it gains a field or a wider limit, or has its own field renamed. */
export type BranchChange = "none" | "extended" | "renamed";

function ownField(index: number, change: BranchChange): Json {
  if (change === "renamed") return { [`g${index}`]: { ...text, "x-key": `f${index}` } };
  return change === "extended" ? { [`f${index}`]: text, extra: text } : { [`f${index}`]: text };
}

export const UNION_BRANCHES = {
  tagged: (index, change) => object({ kind: { const: `k${index}` }, ...ownField(index, change) }, ["kind"]),
  recursive: (index, change) =>
    object({ kind: { const: `k${index}` }, operand: ref("Union"), ...ownField(index, change) }, ["kind"]),
  "required-name": (index, change) =>
    object(ownField(index, change), Object.keys(ownField(index, change)).slice(0, 1)),
  untagged: (index, change) => object({ id: text, ...ownField(index, change) }, ["id"]),
  scalar: (index, change) => ({ ...text, pattern: `^p${index}-`, maxLength: change === "none" ? 20 : 30 }),
} satisfies Record<string, (index: number, change: BranchChange) => Json>;

export function unionOf(
  kind: keyof typeof UNION_BRANCHES,
  count: number,
  changeOf: (index: number) => BranchChange,
): Json {
  const branches = times(count, (index): [string, Json] => [
    `B${index}`,
    UNION_BRANCHES[kind](index, changeOf(index)),
  ]);
  return documentOf([ref("Union")], [["Union", { oneOf: branches.map(([name]) => ref(name)) }], ...branches]);
}

export function changedUnions(count: number): SyntheticPair[] {
  const pair = (kind: keyof typeof UNION_BRANCHES, change: BranchChange, verdict: string): SyntheticPair => ({
    title: `A union of ${count.toLocaleString("en")} ${kind} branches, all ${change}`,
    old: unionOf(kind, count, () => "none"),
    next: unionOf(kind, count, () => change),
    verdict,
  });
  return [
    pair("tagged", "renamed", "adapted"),
    pair("required-name", "renamed", "adapted"),
    pair("untagged", "extended", "compatible"),
    pair("scalar", "extended", "risky"),
  ];
}
