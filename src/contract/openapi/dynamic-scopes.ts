/**
 * `$dynamicRef` and `$recursiveRef` name a schema that depends on the way by which they were reached,
 * as a type parameter does. So a generic schema is copied once for each set of bindings.
 */
import type { Sources } from "../source/sources.js";
import { isNode, isTrue, type Node, nodeOf, textOf } from "../source/values.js";

interface Scope {
  /** By anchor: the schema, and the scope in which it is read. */
  bindings: Map<string, [Node, Scope]>;
  copies: Map<Node, Node>;
  /** The scopes that schemas with more anchors open inside this one. */
  inner: Map<Node, Scope>;
}

function newScope(outer?: Scope): Scope {
  return { bindings: new Map(outer?.bindings), copies: new Map(), inner: new Map() };
}

function anchorOf(node: Node): string | undefined {
  return isTrue(node.$recursiveAnchor) ? "" : textOf(node.$dynamicAnchor);
}

function referenceOf(node: Node): string | undefined {
  return textOf(node.$dynamicRef ?? node.$recursiveRef);
}

export class DynamicScopes {
  readonly #sources: Sources;
  readonly #outermost = newScope();
  readonly #copied = new Map<Node, { original: Node; scope: Scope }>();
  readonly #resolved = new Map<Node, Node>();
  readonly #targets = new Map<Node, unknown>();
  /** Anchors under `$defs`. They bind for the schema around them, and not again for themselves. */
  readonly #arguments = new Set<Node>();
  readonly #generic = new Map<unknown, boolean>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** The node as the document has it. */
  originalOf(node: Node): Node {
    return this.#copied.get(node)?.original ?? node;
  }

  /** The node to read in place of this one: with its anchors bound, and its dynamic reference taken off. */
  enter(written: Node): Node {
    const node = this.#bind(written);
    const reference = referenceOf(node);
    if (reference === undefined) return node;
    if (!this.#resolved.has(node)) this.#resolved.set(node, this.#resolve(node, reference));
    return this.#resolved.get(node) as Node;
  }

  /** What the dynamic reference of an entered node names. */
  targetOf(entered: Node): unknown {
    return this.#targets.get(entered);
  }

  /** The target of a reference, with the bindings that hold where the reference stands. */
  carryOver(from: Node, target: unknown): unknown {
    return this.#inScope(target, this.#scopeOf(from));
  }

  #scopeOf(node: Node): Scope {
    return this.#copied.get(node)?.scope ?? this.#outermost;
  }

  #inScope(value: unknown, scope: Scope): unknown {
    return scope !== this.#outermost && this.#isGeneric(value) ? this.#copy(value, scope) : value;
  }

  #bind(node: Node): Node {
    if ((node.$defs ?? node.definitions ?? anchorOf(node)) === undefined) return node;
    const [original, outer] = [this.originalOf(node), this.#scopeOf(node)];
    const isFree = (holder: Node): boolean => {
      const anchor = anchorOf(holder);
      return anchor !== undefined && !outer.bindings.has(anchor);
    };
    const defined = Object.values(nodeOf(original.$defs ?? original.definitions))
      .filter(isNode)
      .filter(isFree);
    const bindsItself = isFree(original) && !this.#arguments.has(original);
    if ((defined.length === 0 && !bindsItself) || !this.#isGeneric(original)) return node;
    let scope = outer.inner.get(original);
    if (scope === undefined) {
      scope = newScope(outer);
      outer.inner.set(original, scope);
      for (const holder of defined) {
        this.#arguments.add(holder);
        scope.bindings.set(anchorOf(holder) as string, [holder, outer]);
      }
      if (bindsItself) scope.bindings.set(anchorOf(original) as string, [original, scope]);
    }
    return this.#copy(original, scope) as Node;
  }

  #resolve(node: Node, reference: string): Node {
    const scope = this.#scopeOf(node);
    const binding = reference.includes("#") ? scope.bindings.get(reference.replace(/.*#/s, "")) : undefined;
    const [target, targetScope] = binding ?? [
      this.#sources.quietly(() => this.#sources.resolve(node, reference)),
      scope,
    ];
    // A reference that names no schema stays, and is then compared as text.
    if (!isNode(target) || target.openapi !== undefined) return node;
    const { $dynamicRef: _dynamic, $recursiveRef: _recursive, ...rest } = node;
    const made = this.#sources.derive(rest, node);
    this.#copied.set(made, { original: this.originalOf(node), scope });
    this.#targets.set(made, this.#inScope(target, targetScope));
    return made;
  }

  #copy(value: unknown, scope: Scope): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#copy(item, scope));
    if (!isNode(value)) return value;
    let copy = scope.copies.get(value);
    if (copy === undefined) {
      const members = Object.entries(value).map(([name, member]) => [name, this.#copy(member, scope)]);
      copy = this.#sources.derive(Object.fromEntries(members) as Node, value);
      scope.copies.set(value, copy);
      this.#copied.set(copy, { original: value, scope });
    }
    return copy;
  }

  /** Whether a dynamic reference can be reached from a schema. */
  #isGeneric(root: unknown): boolean {
    const reached = new Set([root]);
    for (const value of reached) {
      const known = this.#generic.get(value);
      if (known === true || (isNode(value) && referenceOf(value) !== undefined)) {
        this.#generic.set(root, true);
        return true;
      }
      if (known === false || !(isNode(value) || Array.isArray(value))) continue;
      if (isNode(value) && typeof value.$ref === "string")
        reached.add(this.#sources.quietly(() => this.#sources.target(value)));
      for (const child of Object.values(value)) if (typeof child === "object") reached.add(child);
    }
    for (const value of reached) this.#generic.set(value, false);
    return false;
  }
}
