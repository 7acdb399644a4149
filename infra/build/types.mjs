import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import { inRoot } from "./root.mjs";

const LOOSE = ".cache/types";

/** The library's declarations as one file, with only what its exports refer to. */
export async function buildTypes() {
  rmSync(inRoot(LOOSE), { recursive: true, force: true });
  execFileSync(
    process.execPath,
    [inRoot("node_modules/typescript/bin/tsc"), "-p", inRoot("libs/seisq/tsconfig.types.json")],
    { stdio: "inherit" },
  );
  const { paths } = JSON.parse(readFileSync(inRoot("tsconfig.base.json"), "utf8")).compilerOptions;
  const aliases = {
    name: "aliases",
    resolveId: (name) => paths[name] && inRoot(LOOSE, paths[name][0].replace(/ts$/, "d.ts")),
  };
  const bundle = await rollup({
    input: inRoot(LOOSE, "libs/seisq/src/index.d.ts"),
    external: (name) => /^(node:|zod|h5wasm|ioredis|bullmq|piscina)/.test(name),
    treeshake: { moduleSideEffects: false },
    plugins: [aliases, dts()],
  });
  writeFileSync(inRoot("dist/index.d.ts"), (await bundle.generate({ format: "es" })).output[0].code);
}

/** Needs the bundle. */
export async function buildJobSchema() {
  const { jobJsonSchema } = await import(new URL("../../dist/index.js", import.meta.url));
  writeFileSync(inRoot("dist/job.schema.json"), `${JSON.stringify(await jobJsonSchema(), null, 2)}\n`);
}
