import { basename } from "node:path";
import { pointerSegments } from "../pointer.js";
import { MAX_BRANCHES } from "../source/limits.js";
import { isNode, listOf, type Node } from "../source/values.js";
import { Discriminators, type Tag } from "./discriminators.js";
import type { Document } from "./document.js";
import { DynamicScopes } from "./dynamic-scopes.js";

/** One schema object, with the name of the named or inline schema that it is part of. */
export interface Atom {
  node: Node;
  name: string;
}

/** Schema objects that all hold of one value, with no choice left in them. The most specific comes first. */
export interface Conjunction {
  atoms: Atom[];
  tags: Tag[];
}

export interface Expansion {
  conjunctions: Conjunction[];
  exclusive: boolean;
}

interface Choice {
  owner: Atom;
  keyword: "oneOf" | "anyOf" | "discriminator";
}

/** A choice's branches as they are written, each with the schema that it names. */
interface Branches {
  list: [branch: unknown, subject: unknown][];
  subjects: Set<unknown>;
}

/** What people put beside a `$ref` in any dialect, and expect to count. */
const BESIDE_REF = /^(\$ref|x-.*|nullable|readOnly|writeOnly|default|description)$/;

/** Multiplies `$ref`, `allOf`, `oneOf`, `anyOf` and discriminators out into plain alternatives. */
export class Expander {
  readonly names = new Map<Node, string>();
  readonly scopes: DynamicScopes;
  readonly #discriminators: Discriminators;
  readonly #branches = new Map<unknown, Branches>();
  readonly #trimmed = new Map<Node, Node>();
  #heirs: Map<Node, Node[]> | undefined;
  readonly #document: Document;
  readonly #onReference: (target: Node, name: string) => void;

  constructor(document: Document, onReference: (target: Node, name: string) => void) {
    this.#document = document;
    this.#onReference = onReference;
    this.scopes = new DynamicScopes(document.sources);
    this.#discriminators = new Discriminators(document);
    for (const [name, node] of document.schemas) if (isNode(node)) this.names.set(node, name);
  }

  /** The atoms of a schema, leaving its choices open. Returns false if no value can fit. */
  collect(value: unknown, name: string, atoms: Atom[]): boolean {
    const pending: [unknown, string][] = [[value, name]];
    const seen = new Set(atoms.map((atom) => atom.node));
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [written, outerName] = next;
      if (written === false) return false;
      if (!isNode(written)) continue;
      const node = this.#document.refStandsAlone ? this.#withoutIgnored(written) : this.scopes.enter(written);
      if (seen.has(node)) continue;
      seen.add(node);
      const atom = { node, name: this.names.get(this.scopes.originalOf(node)) ?? outerName };
      atoms.push(atom);
      for (const part of listOf(node.allOf).toReversed()) pending.push([part, atom.name]);
      const bound = this.scopes.targetOf(node);
      if (bound !== undefined) pending.push([bound, atom.name]);
      if (typeof node.$ref === "string")
        pending.push([this.scopes.carryOver(node, this.#target(node)), atom.name]);
    }
    return true;
  }

  expand(roots: readonly unknown[], name: string): Expansion {
    const expansion: Expansion = { conjunctions: [], exclusive: false };
    const atoms: Atom[] = [];
    if (!roots.every((root) => this.collect(root, name, atoms))) return expansion;
    const pending: [Conjunction, Choice[]][] = [[{ atoms, tags: [] }, []]];
    for (const [conjunction, settled] of pending) {
      const choice = this.#openChoice(conjunction.atoms, settled);
      if (choice === undefined) {
        expansion.conjunctions.push(conjunction);
        continue;
      }
      const alternatives = this.#alternatives(conjunction, choice);
      expansion.exclusive ||= choice.keyword === "oneOf" && alternatives.length > 1;
      for (const alternative of alternatives) pending.push([alternative, [...settled, choice]]);
      if (pending.length > MAX_BRANCHES) {
        const cause = `${name} multiplies out to more than the limit of ${MAX_BRANCHES} branches.`;
        this.#document.sources.report(
          choice.owner.node,
          cause,
          "Combine fewer oneOf and anyOf lists in one schema.",
        );
        return { conjunctions: [{ atoms: [], tags: [] }], exclusive: false };
      }
    }
    return expansion;
  }

  #withoutIgnored(node: Node): Node {
    if (typeof node.$ref !== "string") return node;
    if (Object.keys(node).every((keyword) => BESIDE_REF.test(keyword))) return node;
    const kept = Object.fromEntries(Object.entries(node).filter(([keyword]) => BESIDE_REF.test(keyword)));
    if (!this.#trimmed.has(node)) this.#trimmed.set(node, this.#document.sources.derive(kept, node));
    return this.#trimmed.get(node) as Node;
  }

  #target(node: Node): unknown {
    const target = this.#document.sources.target(node);
    if (!isNode(target)) return target;
    if (!this.names.has(target)) {
      const [file = "", pointer = ""] = String(node.$ref).split("#");
      this.names.set(
        target,
        pointerSegments(pointer).at(-1) ?? this.names.get(node) ?? basename(file).replace(/\.\w+$/, ""),
      );
    }
    this.#onReference(target, this.names.get(target) ?? "");
    return target;
  }

  #openChoice(atoms: Atom[], settled: Choice[]): Choice | undefined {
    for (const owner of atoms) {
      const { oneOf, anyOf, discriminator } = owner.node;
      if (oneOf === undefined && anyOf === undefined && discriminator === undefined) continue;
      const lists = (["oneOf", "anyOf"] as const).filter((keyword) => listOf(owner.node[keyword]).length > 0);
      const inherited =
        lists.length === 0 && this.#heirsOf(owner.node).length > 0 ? (["discriminator"] as const) : [];
      const keyword = [...lists, ...inherited].find(
        (open) => !settled.some((c) => c.owner === owner && c.keyword === open),
      );
      if (keyword !== undefined) return { owner, keyword };
    }
    return undefined;
  }

  /** The named schemas that extend a base through `allOf`, at any remove. */
  #heirsOf(base: Node): Node[] {
    if (this.#heirs === undefined) {
      const heirs = new Map<Node, Node[]>();
      const silent = new Expander(this.#document, () => {});
      for (const node of this.#document.schemas.values()) {
        if (!isNode(node)) continue;
        const atoms: Atom[] = [];
        this.#document.sources.quietly(() => silent.collect(node, "", atoms));
        const heir = atoms.findIndex((atom) => atom.node.allOf !== undefined);
        for (const atom of heir < 0 ? [] : atoms.slice(heir + 1)) {
          const ancestor = silent.scopes.originalOf(atom.node);
          if (ancestor.discriminator === undefined) continue;
          if (!heirs.has(ancestor)) heirs.set(ancestor, []);
          heirs.get(ancestor)?.push(node);
        }
      }
      this.#heirs = heirs;
    }
    return this.#heirs.get(this.scopes.originalOf(base)) ?? [];
  }

  /** Kept, because each of a base's heirs comes back to the base's choice. */
  #branchesOf({ owner: { node }, keyword }: Choice): Branches {
    const source = keyword === "discriminator" ? this.#heirsOf(node) : listOf(node[keyword]);
    if (!this.#branches.has(source)) {
      const subjectOf = (branch: unknown): unknown => {
        if (!isNode(branch)) return branch;
        const refers = keyword !== "discriminator" && typeof branch.$ref === "string";
        return refers ? this.#target(branch) : this.scopes.originalOf(branch);
      };
      const written = keyword === "discriminator" ? [...source, node] : source;
      const list = written.map((branch): [unknown, unknown] => [branch, subjectOf(branch)]);
      this.#branches.set(source, { list, subjects: new Set(list.map(([, subject]) => subject)) });
    }
    return this.#branches.get(source) as Branches;
  }

  #alternatives({ atoms, tags }: Conjunction, choice: Choice): Conjunction[] {
    const { list, subjects } = this.#branchesOf(choice);
    const base = this.scopes.originalOf(choice.owner.node);
    // A schema that extends its own union's base has made the choice already.
    const made = atoms
      .map(({ node }) => this.scopes.originalOf(node))
      .find((node) => node !== base && subjects.has(node));
    if (made !== undefined) return [{ atoms, tags: [...tags, ...this.#tagOf(base, made)] }];
    return list.flatMap(([branch, subject]) => {
      const all = [...atoms];
      const isOwnBranch = choice.keyword !== "discriminator" && subject === base;
      if (isOwnBranch || !this.collect(branch, choice.owner.name, all)) return [];
      return [
        { atoms: [...all.slice(atoms.length), ...atoms], tags: [...tags, ...this.#tagOf(base, subject)] },
      ];
    });
  }

  #tagOf(base: Node, branch: unknown): Tag[] {
    const name = isNode(branch) ? this.names.get(branch) : undefined;
    const tag = name === undefined ? undefined : this.#discriminators.tagOf(base, branch as Node, name);
    return tag === undefined ? [] : [tag];
  }
}
