// What a job may not exceed. These are checked before anything else looks at it, in time that grows with its size alone.
import { isAlias, isCollection, isMap, isNode, isPair, isScalar, type Document, type Node } from "yaml";

const MAX_DEPTH = 64;
const MAX_KEYS = 10_000;
const MAX_ALIASES = 1000;

export const TOO_DEEP = `a job may be nested up to ${MAX_DEPTH} levels deep, and may not contain itself`;

/** What is wrong with a document, and at which character. */
export interface DocumentFault {
  readonly offset: number;
  readonly message: string;
}

/** Checks the size of a parsed job file, and that no key is given twice and every alias can be followed. */
class DocumentCheck {
  readonly #anchors = new Map<string, Node>();
  readonly #open = new Set<Node>();
  #keys = 0;
  #aliases = 0;

  faultIn(node: unknown): DocumentFault | undefined {
    if (isPair(node)) return this.faultIn(node.key) ?? this.faultIn(node.value);
    if (!isNode(node)) return undefined;
    const message = this.#ownFault(node);
    if (message) return { offset: node.range?.[0] ?? 0, message };
    if (!isCollection(node)) return undefined;
    this.#open.add(node);
    let fault = this.#faultOfKeys(node);
    for (const item of node.items) fault ??= this.faultIn(item);
    this.#open.delete(node);
    return fault;
  }

  #ownFault(node: Node): string | undefined {
    if (this.#open.size > MAX_DEPTH) return TOO_DEEP;
    if (!isAlias(node)) return void (node.anchor && this.#anchors.set(node.anchor, node));
    const anchored = this.#anchors.get(node.source);
    if (!anchored) return "a value that begins with * needs quotes";
    if (this.#open.has(anchored)) return `the alias *${node.source} stands within the value that it names`;
    return ++this.#aliases > MAX_ALIASES ? `a job file may have up to ${MAX_ALIASES} aliases` : undefined;
  }

  #faultOfKeys(node: Node): DocumentFault | undefined {
    const seen = new Set<unknown>();
    for (const { key } of isMap(node) ? node.items : []) {
      const offset = (isNode(key) && key.range?.[0]) || 0;
      if (++this.#keys > MAX_KEYS) return { offset, message: `a job file may have up to ${MAX_KEYS} keys` };
      if (!isScalar(key)) continue;
      if (seen.has(key.value)) return { offset, message: "this key is given twice" };
      seen.add(key.value);
    }
    return undefined;
  }
}

export const faultOfDocument = (document: Document): DocumentFault | undefined =>
  new DocumentCheck().faultIn(document.contents);

/** Whether a job that is given as a value is nested too deeply, which one that contains itself always is. */
export function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth > MAX_DEPTH || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}
