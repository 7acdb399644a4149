import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { inRoot } from "./root.mjs";

const SOURCES = inRoot("libs/kernels/assembly");
const OUTPUT = inRoot("libs/kernels/src/wasm");

// All modules of a thread share one memory, so each gets its own slot for static data. See libs/kernels/src/heap.ts.
const SLOT_BYTES = 65_536;
const SLOTS = 32;
const FLAGS = `-O3 --debug --noAssert --runtime stub --enable simd,threads --use abort= --importMemory --noExportMemory
  --sharedMemory --initialMemory ${SLOTS + 1} --maximumMemory 65536`.split(/\s+/);

function withImports(file) {
  const text = readFileSync(file, "utf8");
  const imports = [...text.matchAll(/from "(\.[^"]+)"/g)].map(([, path]) => join(dirname(file), `${path}.ts`));
  return [text, ...imports.map(withImports)].join("\n");
}

/** Compiles each file at the top of libs/kernels/assembly to a module of its own, unless that is up to date. */
export async function buildKernels() {
  mkdirSync(OUTPUT, { recursive: true });
  const files = readdirSync(SOURCES)
    .filter((file) => file.endsWith(".ts"))
    .sort();
  if (files.length > SLOTS) throw new Error(`there is room for ${SLOTS} kernel modules, found ${files.length}`);
  for (const [slot, file] of files.entries()) {
    const source = join(SOURCES, file);
    const target = join(OUTPUT, file.replace(/\.ts$/, ".wasm"));
    const flags = [...FLAGS, "--memoryBase", String(1024 + slot * SLOT_BYTES)];
    const stamp = createHash("sha256").update(flags.join(" ")).update(withImports(source)).digest("hex");
    if (existsSync(`${target}.stamp`) && readFileSync(`${target}.stamp`, "utf8") === stamp) continue;

    const { default: asc } = await import("assemblyscript/asc");
    const { error, stderr } = await asc.main([relative(".", source), "-o", relative(".", target), ...flags]);
    if (error) throw new Error(`${file} does not compile:\n${stderr}`, { cause: error });
    writeFileSync(`${target}.stamp`, stamp);
  }
}
