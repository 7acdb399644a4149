import { readFileSync } from "node:fs";
import { kernelMemory } from "./heap.js";

/**
 * The exports of `assembly/<name>.ts`, compiled on first use. A returned address needs `>>> 0`. V8 uses the optimised
 * code of a hot function only from its next call, so kernels are called on small tiles of data. Changing that with V8
 * flags would abort newer Node versions.
 */
export function kernelModule<Exports>(name: string): () => Exports {
  let exports: Exports | undefined;
  return () => {
    if (exports) return exports;
    const module = new WebAssembly.Module(readFileSync(new URL(`./wasm/${name}.wasm`, import.meta.url)));
    return (exports = new WebAssembly.Instance(module, { env: { memory: kernelMemory() } }).exports as Exports);
  };
}
