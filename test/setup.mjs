import { buildBundle } from "../infra/build/bundle.mjs";
import { buildKernels } from "../infra/build/kernels.mjs";

/** Pool threads and the command line run from dist/, so tests must never see an old build. */
export default async function setup() {
  await buildKernels();
  await buildBundle();
}
