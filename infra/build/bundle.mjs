import { build } from "esbuild";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { buildDashboard } from "./dashboard.mjs";
import { quickSpreads } from "./quick-spreads.mjs";
import { inRoot } from "./root.mjs";

const ENTRIES = {
  bridge: "apps/bridge/src/main.ts",
  cli: "apps/cli/src/main.ts",
  index: "libs/seisq/src/index.ts",
  thread: "libs/rules/src/thread.ts",
};

/** The licence of every package whose code went into the bundle. */
function licences(inputs) {
  const folders = inputs.map((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0]).filter(Boolean);
  return [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(inRoot(folder, "package.json"), "utf8"));
    const file = readdirSync(inRoot(folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(inRoot(folder, file), "utf8") : ""}`;
  });
}

/** Bundles the source with every package that is not under `dependencies`. Splitting keeps lazy imports lazy. */
export async function buildBundle() {
  const { dependencies } = JSON.parse(readFileSync(inRoot("package.json"), "utf8"));
  mkdirSync(inRoot("dist"), { recursive: true });
  for (const file of readdirSync(inRoot("dist"))) if (file.endsWith(".js")) rmSync(inRoot("dist", file));
  const { metafile } = await build({
    absWorkingDir: inRoot(),
    entryPoints: ENTRIES,
    outdir: "dist",
    tsconfig: "tsconfig.base.json",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    metafile: true,
    plugins: [quickSpreads],
    logLevel: "warning",
    external: Object.keys(dependencies),
    banner: {
      js: 'import { createRequire as __require_of } from "node:module"; const require = __require_of(import.meta.url);',
    },
  });
  // Piscina would require() the thread's module, and Node 20 aborts if a thread is ended in the middle of that.
  writeFileSync(
    inRoot("dist/thread.cjs"),
    'const loaded = import("./thread.js");\nmodule.exports = async (...args) => (await loaded).default(...args);\n',
  );
  cpSync(inRoot("libs/kernels/src/wasm"), inRoot("dist/wasm"), {
    recursive: true,
    filter: (path) => !path.endsWith(".stamp"),
  });
  // This is the Python side of a Python step. See libs/python/src/interpreter.ts.
  rmSync(inRoot("dist/python"), { recursive: true, force: true });
  cpSync(inRoot("apps/python/src/seisq/_protocol"), inRoot("dist/python/_seisq_protocol"), {
    recursive: true,
    filter: (path) => !path.endsWith("__pycache__"),
  });
  writeFileSync(
    inRoot("dist/THIRD-PARTY-LICENCES.txt"),
    licences([...Object.keys(metafile.inputs), ...(await buildDashboard())]).join(`\n${"-".repeat(80)}\n`),
  );
}
