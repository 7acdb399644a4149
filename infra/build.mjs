// Builds the package into dist/. With --quick, type declarations are left out.
import { buildBundle } from "./build/bundle.mjs";
import { buildKernels } from "./build/kernels.mjs";

await buildKernels();
await buildBundle();
if (!process.argv.includes("--quick")) {
  const { buildJobSchema, buildTypes } = await import("./build/types.mjs");
  await buildTypes();
  await buildJobSchema();
}
