#!/usr/bin/env node
import { VERSION } from "@seisq/core";

if (process.argv.length === 3 && ["--version", "-V"].includes(process.argv[2]!)) console.log(VERSION);
else await (await import("./program.js")).runProgram(process.argv.slice(2));
