// A store in memory and a task runner without threads, for the tests of this library.
import { SeisqError } from "@seisq/core";
import { setImmediate as nextTurn } from "node:timers/promises";

export class MemoryStore {
  readonly location = "memory";
  readonly objects = new Map<string, Buffer>();
  /** Chooses the calls that fail. */
  fails: (call: string, key: string) => boolean = () => false;

  /** Every call yields first, so that callers who run side by side interleave. */
  async #begin(call: string, key: string) {
    await Promise.resolve();
    if (this.fails(call, key)) throw new SeisqError("storage", `cannot ${call} ${key}`);
  }

  async keys(prefix: string) {
    await this.#begin("list", prefix);
    return [...this.objects.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  async list(prefix: string) {
    return (await this.keys(prefix)).map((key) => ({ key, size: this.objects.get(key)?.length ?? 0, stamp: "" }));
  }

  async get(key: string) {
    await this.#begin("get", key);
    const bytes = this.objects.get(key);
    return bytes && { key, bytes, size: bytes.length, stamp: "" };
  }

  async put(key: string, parts: Uint8Array[], { ifStamp = undefined } = {}) {
    await this.#begin("put", key);
    if (ifStamp === null && this.objects.has(key)) throw new SeisqError("conflict", `${key} exists`);
    this.objects.set(key, Buffer.concat(parts));
  }

  async delete(key: string) {
    await this.#begin("delete", key);
    this.objects.delete(key);
  }
}

export class FakeRunner {
  readonly threads = 2;
  readonly capacity = 3;
  readonly tasks = [];
  mostAtOnce = 0;
  /** The error that a task meets, if any. */
  faultOf: (task) => Error | false = () => false;
  #running = 0;
  readonly #handle: (task) => Promise<unknown>;

  constructor(handle: (task) => Promise<unknown>) {
    this.#handle = handle;
  }

  /** Like a real runner, it passes a task on as JSON. */
  async submit(given: object) {
    const task = JSON.parse(JSON.stringify(given));
    this.tasks.push(task);
    const fault = this.faultOf(task);
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.#running);
    await nextTurn();
    this.#running--;
    if (fault) throw fault;
    return this.#handle(task);
  }
}
