// `npm run fuzz` and `npm run soak`: the long versions of two tests.
import { inRoot } from "./build/root.mjs";
import { run } from "./setup/commands.mjs";

const [env, ...filter] = {
  fuzz: [{ SEISQ_FUZZ_ROUNDS: "3000", SEISQ_FUZZ_SEED: String(Date.now() % 1e6) }, "test/fuzz"],
  soak: [{ SEISQ_SOAK_KILLS: "100" }, "test/cluster/s3", "-t", "whatever is killed"],
}[process.argv[2]];
process.exitCode = run(process.execPath, [inRoot("infra/test.mjs"), ...filter], { env: { ...env, ...process.env } });
