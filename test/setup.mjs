import { buildBundle } from "../infra/build/bundle.mjs";
import { buildKernels } from "../infra/build/kernels.mjs";

/** Pool threads and the command line run from dist/, so tests must never see an old build. */
export default async function setup() {
  // Nx builds once for all projects, whose tests may be reading dist/ at this moment.
  if (process.env.SEISQ_BUNDLE_IS_BUILT === "true") return;
  await buildKernels();
  await buildBundle();
}
