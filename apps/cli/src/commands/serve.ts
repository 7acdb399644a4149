import { SeisqError } from "@seisq/core";
import { loadJob } from "@seisq/job";
import { startServer, type ServedArchive } from "@seisq/server";
import { isS3 } from "@seisq/store";
import { Option, type Command } from "commander";
import { statSync } from "node:fs";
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

/** A file is a job file, and stands for its outputs. */
async function archivesAt(location: string): Promise<ServedArchive[]> {
  if (isS3(location) || !statSync(location, { throwIfNoEntry: false })?.isFile()) return [{ location }];
  const { outputs, s3Places } = await loadJob(location);
  if (outputs.length === 0)
    throw new SeisqError("bad-argument", `${location} only downloads, so it has no archive to serve`);
  return outputs.map((output) => ({
    location: output.location,
    s3Options: s3Places?.find(({ prefix }) => prefix === output.location)?.options,
  }));
}

async function serve(first: string, others: string[], flags: Flags): Promise<void> {
  const { stopped } = stopSignal();
  const served = (await Promise.all([first, ...others].map(archivesAt))).flat();
  const { url, archives, close } = await startServer(served, {
    ...flags,
    isPublic: flags.public,
    onError: (message) => warn(message, "error"),
  });
  for (const { location } of archives.filter(({ isMade }) => !isMade))
    warn(`${location} is not a seisq archive yet; it will be shown once a run has made it`, "warning");
  const base = flags.token === undefined ? url : `${url}/t/TOKEN`;
  const clients = archives.map(({ path }, index) => `In ObsPy:   Client("${base}${index > 0 ? path : ""}")`);
  if (flags.json) printJson({ url, archives: archives.map(({ location, path }) => ({ location, url: url + path })) });
  else print([`Dashboard:  ${base}/`, ...clients, "Ctrl-C stops it."].join("\n"));
  await stopped;
  await close();
}

export function define(command: Command): void {
  command
    .description("serve archives, read-only: a dashboard, and the FDSN web services")
    .usage("[options] <archive>\n       seisq serve [options] <archive> <others...>")
    .argument(
      "<archive>",
      "a folder or s3://bucket/prefix, which need not exist yet; or a job file, for all of its outputs",
    )
    .argument("[others...]", "more of them")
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
