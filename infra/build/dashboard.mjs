import { build } from "esbuild";
import { inRoot } from "./root.mjs";

/** Builds the dashboard's page, with all that it loads. Gives the files that went into it. */
export async function buildDashboard() {
  const { metafile } = await build({
    absWorkingDir: inRoot(),
    entryPoints: ["page.ts", "page.css", "index.html"].map((file) => `apps/server/src/page/${file}`),
    outdir: "dist/dashboard",
    tsconfig: "tsconfig.base.json",
    loader: { ".html": "copy" },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    metafile: true,
    logLevel: "warning",
  });
  return Object.keys(metafile.inputs);
}
