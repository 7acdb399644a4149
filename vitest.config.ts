import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { RECORD_XML } from "./test/support/schemas.js";

const { paths } = JSON.parse(readFileSync(new URL("tsconfig.base.json", import.meta.url), "utf8")).compilerOptions;
const alias = Object.entries<string[]>(paths).map(([find, [file]]) => ({
  find,
  replacement: fileURLToPath(new URL(file, import.meta.url)),
}));

export default defineConfig({
  resolve: { alias },
  cacheDir: ".cache/vite",
  test: {
    include: ["{apps,libs,test}/**/*.test.ts"],
    globalSetup: "test/setup.mjs",
    setupFiles: "test/each-file.ts",
    execArgv: RECORD_XML,
    maxWorkers: 2,
    // Nx starts Vitest once for each project, and this spares each of them from compiling the libraries again.
    experimental: { fsModuleCache: true, fsModuleCachePath: ".cache/vitest" },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    env: { AWS_EC2_METADATA_DISABLED: "true" },
  },
});
