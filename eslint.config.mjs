import js from "@eslint/js";
import nx from "@nx/eslint-plugin";
import globals from "globals";
import ts from "typescript-eslint";

const FOUNDATIONS = ["core", "kernels", "dsp", "quake", "formats", "store", "clients"];
const BELOW_JOB = [...FOUNDATIONS, "build", "archive", "sources", "python", "steps"];
const EVERY_LIBRARY = [...BELOW_JOB, "job", "rules", "engine", "seisq"];

/** What each library may import. */
const LAYERS = {
  core: [],
  kernels: [],
  dsp: ["core", "kernels"],
  quake: ["core"],
  formats: ["core", "kernels"],
  store: ["core"],
  clients: ["core", "formats"],
  build: ["core", "store"],
  archive: ["build", "core", "dsp", "formats", "store"],
  sources: ["build", "core", "kernels", "formats", "store", "archive"],
  python: ["core", "kernels", "formats"],
  steps: ["core", "kernels", "dsp", "python"],
  job: BELOW_JOB,
  rules: [...BELOW_JOB, "job"],
  engine: ["core", "store", "build", "clients"],
  seisq: EVERY_LIBRARY,
};

const tags = (names) => names.map((name) => `lib:${name}`);
const depConstraints = [
  ...Object.entries(LAYERS).map(([name, allowed]) => ({
    sourceTag: `lib:${name}`,
    onlyDependOnLibsWithTags: tags(allowed),
    bannedExternalImports: [
      ...(name === "engine" ? [] : ["bullmq", "ioredis", "piscina"]),
      ...(name === "store" ? [] : ["@aws-sdk/*"]),
    ],
  })),
  { sourceTag: "app:service", onlyDependOnLibsWithTags: tags(EVERY_LIBRARY) },
  { sourceTag: "app:cli", onlyDependOnLibsWithTags: [...tags(EVERY_LIBRARY), "app:service"] },
  { sourceTag: "test-support", onlyDependOnLibsWithTags: ["*"] },
];
// Commands load libraries on demand in one file and statically in another, which the rule would refuse.
const boundaries = (allow) => ["error", { depConstraints, allow, checkDynamicDependenciesExceptions: ["@seisq/.*"] }];
const TESTS = ["**/*.test.ts", "**/*.fixture.ts"];

export default ts.config(
  { ignores: ["dist", "dist-python", ".nx", ".tools", ".cache", "seisq-demo", "**/*.api.d.ts"] },
  js.configs.recommended,
  ts.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/no-non-null-assertion": "off", // Indexed access is checked, so loops over arrays need it.
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["{apps,libs}/*/src/**/*.ts"],
    ignores: TESTS,
    languageOptions: { parserOptions: { project: "./tsconfig.json", tsconfigRootDir: import.meta.dirname } },
    plugins: { "@nx": nx },
    rules: {
      "@nx/enforce-module-boundaries": boundaries([]),
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-misused-promises": "error",
      "@typescript-eslint/await-thenable": "error",
      "@typescript-eslint/no-unsafe-assignment": "error",
      "@typescript-eslint/no-unsafe-member-access": "error",
      "@typescript-eslint/no-unsafe-return": "error",
    },
  },
  // The services have no entry point of their own: a command starts each.
  {
    files: ["apps/cli/src/**/*.ts"],
    ignores: TESTS,
    rules: { "@nx/enforce-module-boundaries": boundaries(["@seisq/scheduler", "@seisq/server", "@seisq/worker"]) },
  },
  {
    files: TESTS.map((pattern) => `{apps,libs}/${pattern}`),
    plugins: { "@nx": nx },
    rules: { "@nx/enforce-module-boundaries": boundaries(["@seisq/test-support"]) },
  },
  // The cache key of these tests leaves out the sources of the command, so a pass that used it could be replayed wrongly.
  {
    files: TESTS.map((pattern) => `libs/${pattern}`),
    rules: {
      "no-restricted-imports": [
        "error",
        {
          name: "@seisq/test-support",
          importNames: ["CLI", "seisq", "seisqJson", "startSeisq"],
          message: "A test that runs the command belongs in a folder under test/.",
        },
      ],
    },
  },
  // AssemblyScript has real 64-bit integer literals.
  { files: ["libs/kernels/assembly/**"], rules: { "no-loss-of-precision": "off" } },
);
