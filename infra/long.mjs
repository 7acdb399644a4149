// `npm run fuzz` and `npm run soak`: the long versions of the tests that are driven by chance.
import { inRoot } from "./build/root.mjs";
import { run } from "./setup/commands.mjs";

const seed = String(Date.now() % 1e6);
const [env, ...filter] = {
  fuzz: [{ SEISQ_FUZZ_ROUNDS: "3000", SEISQ_FUZZ_SEED: seed }, "test/fuzz"],
  soak: [
    { SEISQ_SOAK_KILLS: "1000", SEISQ_MODEL_SEED: seed },
    "test/cluster/s3",
    "test/model",
    "--reporter=verbose",
    "-t",
    "whatever is killed|loses nothing",
  ],
}[process.argv[2]];
process.exitCode = run(process.execPath, [inRoot("infra/test.mjs"), ...filter], { env: { ...env, ...process.env } });
