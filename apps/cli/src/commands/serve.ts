import { startServer } from "@seisq/server";
import { Option, type Command } from "commander";
import { numberIn, redisOption, type CommonFlags } from "../common/options.js";
import { print, printJson, warn } from "../common/output.js";
import { stopSignal } from "../common/signals.js";

interface Flags extends CommonFlags {
  readonly host: string;
  readonly port: number;
  readonly token?: string;
  readonly public?: boolean;
  readonly redis?: string;
}

async function serve(location: string, flags: Flags): Promise<void> {
  const { stopped } = stopSignal();
  const { url, close } = await startServer(location, {
    ...flags,
    isPublic: flags.public,
    onError: (message) => warn(message, "error"),
  });
  const base = flags.token === undefined ? url : `${url}/t/TOKEN`;
  if (flags.json) printJson({ url });
  else print(`Dashboard:  ${base}/\nIn ObsPy:   Client("${base}")\nCtrl-C stops it.`);
  await stopped;
  await close();
}

export function define(command: Command): void {
  command
    .description("serve an archive, read-only: a dashboard, and the FDSN web services")
    .argument("<archive>", "a folder or s3://bucket/prefix")
    .option("--port <n>", "the port to listen on; 0 selects any free port", numberIn(0, 65_535, "whole number"), 8080)
    .option(
      "--host <address>",
      "the address to listen on; a non-loopback address needs --token or --public",
      "127.0.0.1",
    )
    .addOption(
      new Option(
        "--token <text>",
        "require this token on every request, as /t/TOKEN in front of the path, or as a bearer token",
      ).env("SEISQ_SERVE_TOKEN"),
    )
    .option("--public", "let anyone who can reach the address read the archive")
    .addOption(redisOption("also show this cluster's runs, queues and workers"))
    .action(serve);
}
