import { readFileSync } from "node:fs";
import { kernelMemory } from "./heap.js";

/**
 * The exports of `assembly/<name>.ts`, compiled on first use. A returned address needs `>>> 0`. V8 optimises a hot
 * function only for its next call, so kernels work in tiles. Setting its flags instead would abort newer versions.
 */
export function kernelModule<Exports>(name: string): () => Exports {
  let exports: Exports | undefined;
  return () => {
    if (exports) return exports;
    const module = new WebAssembly.Module(readFileSync(new URL(`./wasm/${name}.wasm`, import.meta.url)));
    return (exports = new WebAssembly.Instance(module, { env: { memory: kernelMemory() } }).exports as Exports);
  };
}
