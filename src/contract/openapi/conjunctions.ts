import { basename } from "node:path";
import { pointerSegments } from "../pointer.js";
import { MAX_BRANCHES } from "../source/limits.js";
import { isNode, listOf, type Node, nodeOf, textOf } from "../source/values.js";
import type { Document } from "./document.js";

/** One schema object, with the name of the named or inline schema that it is part of. */
export interface Atom {
  node: Node;
  name: string;
}

/** Schema objects that all hold of one value, with no choice left in them. The most specific comes first. */
export interface Conjunction {
  atoms: Atom[];
  /** What discriminators demand: a field's name, and its values. */
  tags: [name: string, values: string[]][];
}

export interface Expansion {
  conjunctions: Conjunction[];
  exclusive: boolean;
}

interface Choice {
  owner: Atom;
  keyword: "oneOf" | "anyOf" | "discriminator";
}

/** What people put beside a `$ref` in any dialect, and expect to count. */
const BESIDE_REF = /^(\$ref|x-.*|nullable|readOnly|writeOnly|default|description)$/;

/** Multiplies `$ref`, `allOf`, `oneOf`, `anyOf` and discriminators out into plain alternatives. */
export class Expander {
  readonly names = new Map<Node, string>();
  readonly #trimmed = new Map<Node, Node>();
  #heirs: Map<Node, Node[]> | undefined;
  readonly #document: Document;
  readonly #onReference: (target: Node, name: string) => void;

  constructor(document: Document, onReference: (target: Node, name: string) => void) {
    this.#document = document;
    this.#onReference = onReference;
    for (const [name, node] of document.schemas) if (isNode(node)) this.names.set(node, name);
  }

  /** The atoms of a schema, leaving its choices open. Returns false if no value can fit. */
  collect(value: unknown, name: string, atoms: Atom[]): boolean {
    const pending: [unknown, string][] = [[value, name]];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [written, outerName] = next;
      if (written === false) return false;
      if (!isNode(written)) continue;
      const node = this.#withoutIgnored(written);
      if (atoms.some((atom) => atom.node === node)) continue;
      const atom = { node, name: this.names.get(node) ?? outerName };
      atoms.push(atom);
      for (const part of listOf(node.allOf).toReversed()) pending.push([part, atom.name]);
      if (typeof node.$ref === "string") pending.push([this.#target(node), atom.name]);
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
    if (!this.#document.refStandsAlone || typeof node.$ref !== "string") return node;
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
        for (const { node: ancestor } of heir < 0 ? [] : atoms.slice(heir + 1)) {
          if (ancestor.discriminator !== undefined)
            heirs.set(ancestor, [...(heirs.get(ancestor) ?? []), node]);
        }
      }
      this.#heirs = heirs;
    }
    return this.#heirs.get(base) ?? [];
  }

  #alternatives({ atoms, tags }: Conjunction, { owner, keyword }: Choice): Conjunction[] {
    const branches =
      keyword === "discriminator" ? [...this.#heirsOf(owner.node), owner.node] : listOf(owner.node[keyword]);
    const subject = (branch: unknown): unknown =>
      isNode(branch) && keyword !== "discriminator" && typeof branch.$ref === "string"
        ? this.#target(branch)
        : branch;
    const subjects = branches.map(subject);
    // A schema that extends its own union's base has made the choice already.
    const made = atoms.find(({ node }) => node !== owner.node && subjects.includes(node));
    if (made !== undefined) return [{ atoms, tags: [...tags, ...this.#tagOf(owner.node, made.node)] }];
    return branches.flatMap((branch, index) => {
      const all = [...atoms];
      const isOwnBranch = keyword !== "discriminator" && subjects[index] === owner.node;
      if (isOwnBranch || !this.collect(branch, owner.name, all)) return [];
      return [
        {
          atoms: [...all.slice(atoms.length), ...atoms],
          tags: [...tags, ...this.#tagOf(owner.node, subjects[index])],
        },
      ];
    });
  }

  #tagOf(base: Node, branch: unknown): Conjunction["tags"] {
    const { sources, schemas } = this.#document;
    const field = textOf(base.discriminator) ?? textOf(nodeOf(base.discriminator).propertyName);
    if (field === undefined || !isNode(branch) || !this.names.has(branch)) return [];
    const mapped = Object.entries(nodeOf(nodeOf(base.discriminator).mapping)).filter(([, reference]) => {
      const text = textOf(reference) ?? "";
      return sources.quietly(
        () => sources.follow(schemas.get(text) ?? sources.resolve(base, text)) === sources.follow(branch),
      );
    });
    const implied = textOf(branch["x-discriminator-value"]) ?? this.names.get(branch) ?? "";
    return [[field, mapped.length > 0 ? mapped.map(([value]) => value) : [implied]]];
  }
}
