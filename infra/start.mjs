// `npm start`: installs and builds what is missing, and runs the demo.
import { inRoot } from "./build/root.mjs";
import { mustRun } from "./setup/commands.mjs";
import { installPackages } from "./setup/packages.mjs";

installPackages();
mustRun(process.execPath, [inRoot("infra/build.mjs"), "--quick"]);
mustRun(process.execPath, [inRoot("dist/cli.js"), "demo", ...process.argv.slice(2)]);
