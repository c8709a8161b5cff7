// What references can name besides files and pointers: `$id`, a document's `$self`, and anchors.
import { pathToFileURL } from "node:url";
import type { Origin, Source } from "./sources.js";
import { isNode, type Node } from "./values.js";

/** A schema with an `$id`, or a whole file. The references inside it are relative to it. */
export interface Resource {
  uri: string;
  root: unknown;
  anchors: Map<string, Node>;
  /** What the references inside it have led to so far, by their text. */
  resolved: Map<string, unknown>;
}

interface Index {
  /** The file itself, with all of its anchors. */
  file: Resource;
  byUri: Map<string, Resource>;
}

const KEYWORDS = /\$(id|self|anchor|dynamicAnchor)/;

/** An address without its fragment, if it is one. */
export function absoluteUri(reference: string, base: string): string | undefined {
  return URL.canParse(reference, base) ? new URL(reference, base).href.replace(/#.*/s, "") : undefined;
}

function newResource(uri: string, root: unknown): Resource {
  return { uri, root, anchors: new Map(), resolved: new Map() };
}

function anchorsOf({ $anchor, $dynamicAnchor, $id }: Node): string[] {
  // Before draft 2019-09, an anchor was written as an `$id` with only a fragment.
  const old = typeof $id === "string" ? /^#([^/].*)/.exec($id)?.[1] : undefined;
  return [$anchor, $dynamicAnchor, old].filter((name) => typeof name === "string");
}

export class Identifiers {
  readonly #indexes = new Map<Source, Index>();
  /** By origin, which a made-up node shares with the one that it stands for. */
  readonly #enclosing = new Map<Origin, Resource>();
  readonly #originOf: (value: object) => Origin | undefined;

  constructor(originOf: (value: object) => Origin | undefined) {
    this.#originOf = originOf;
  }

  indexOf(source: Source): Index {
    let index = this.#indexes.get(source);
    if (index === undefined) {
      const file = newResource(pathToFileURL(source.path).href, source.root);
      index = { file, byUri: new Map() };
      this.#indexes.set(source, index);
      // A document that was given in memory has no text to search.
      if (source.text === "" || KEYWORDS.test(source.text)) this.#fill(index);
    }
    return index;
  }

  /** The resource that a reference written at `origin` is relative to. */
  around(origin: Origin): Resource {
    const { file } = this.indexOf(origin.source);
    return this.#enclosing.get(origin) ?? file;
  }

  #fill({ file, byUri }: Index): void {
    const seen = new Set<unknown>();
    const pending: [unknown, Resource][] = [[file.root, file]];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      let [value, resource] = next;
      if (!(isNode(value) || Array.isArray(value)) || seen.has(value)) continue;
      seen.add(value);
      if (isNode(value)) {
        const id = value.$id ?? (value === file.root ? value.$self : undefined);
        const uri = typeof id === "string" && /^[^#]/.test(id) ? absoluteUri(id, resource.uri) : undefined;
        if (uri !== undefined) {
          resource = newResource(uri, value);
          if (!byUri.has(uri)) byUri.set(uri, resource);
        }
        for (const name of anchorsOf(value))
          for (const { anchors } of [resource, file]) if (!anchors.has(name)) anchors.set(name, value);
        const origin = resource === file ? undefined : this.#originOf(value);
        if (origin !== undefined) this.#enclosing.set(origin, resource);
      }
      for (const child of Object.values(value).reverse())
        if (typeof child === "object") pending.push([child, resource]);
    }
  }
}
