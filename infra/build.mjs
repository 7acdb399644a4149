// Builds the package into dist/. With --quick, type declarations are left out.
import { buildBundle } from "./build/bundle.mjs";
import { buildKernels } from "./build/kernels.mjs";

await buildKernels();
await buildBundle();
