import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { kernelMemory } from "./heap.js";

/** V8 never optimises a call that is already running, and one call may be a whole day: so compile fully at once. */
function compileOptimised(bytes: BufferSource): WebAssembly.Module {
  setFlagsFromString("--no-liftoff");
  setFlagsFromString("--no-wasm-lazy-compilation");
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    setFlagsFromString("--liftoff");
    setFlagsFromString("--wasm-lazy-compilation");
  }
}

/** The exports of `assembly/<name>.ts`, compiled on first use. A returned address needs `>>> 0`. */
export function kernelModule<Exports>(name: string): () => Exports {
  let exports: Exports | undefined;
  return () => {
    if (exports) return exports;
    const module = compileOptimised(readFileSync(new URL(`./wasm/${name}.wasm`, import.meta.url)));
    return (exports = new WebAssembly.Instance(module, { env: { memory: kernelMemory() } }).exports as Exports);
  };
}
