// No container engine or cluster runs here. The files are validated, and their seisq commands run as plain processes.
import {
  CLI,
  eventually,
  findProgram,
  freePort,
  lacks,
  noRedis,
  noS3,
  ROOT,
  seisqJson,
  startS3,
} from "@seisq/test-support";
import { execFile, execFileSync } from "node:child_process";
import { chmodSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { at, noise, Project, Z } from "../jobs/kit.js";
import { launch, logOf, startCluster } from "./kit.js";

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");

describe.skipIf(noRedis() || noS3() || lacks(findProgram("docker-compose"), "Docker Compose"))("deployment", () => {
  test("the compose file is valid, publishes only on loopback, and its commands fill the archive", async () => {
    const { services } = JSON.parse(
      execFileSync(findProgram("docker-compose"), ["config", "--format", "json"], { cwd: ROOT, encoding: "utf8" }),
    );
    expect(Object.values(services).flatMap(({ ports = [] }) => ports.map(({ host_ip }) => host_ip))).toEqual([
      "127.0.0.1",
      "127.0.0.1",
    ]);
    expect(Object.keys(services).filter((name) => services[name].build)).toEqual(["worker"]);
    expect(services.scheduler).toMatchObject({ image: services.worker.image, pull_policy: "never" });
    expect(read(services.worker.build.dockerfile)).toMatch(/^USER 1000/m);

    const [s3, { redis }, project] = [
      await startS3(),
      await startCluster({}, services.redis.command.slice(1)),
      new Project(),
    ];
    onTestFinished(() => s3.stop());
    await seisqJson(["demo", project.path("data")]);
    project.write("jobs/job.yaml", read("infra/jobs/job.yaml").replaceAll("/data/", project.path("data/")));
    const here = (text: string) =>
      text
        .replace("redis:6379", `127.0.0.1:${redis.port}`)
        .replace("http://s3:8333", s3.endpoint)
        .replace(/^\/jobs/, project.path("jobs"))
        .replace("9464", "0");
    const start = ({ command, environment }) =>
      launch(command.map(here), {
        env: Object.fromEntries(Object.entries<string>(environment).map(([name, value]) => [name, here(value)])),
      });
    const [scheduler] = [services.scheduler, ...Array(services.worker.deploy.replicas).fill(services.worker)].map(
      start,
    );
    expect(
      await eventually("the run", () => logOf(scheduler).find(({ msg }) => /^run (ended|failed)/.test(msg))),
    ).toMatchObject({ done: 27, ok: true });
    expect(await seisqJson(["verify", "s3://seisq/archive"], { env: s3.env })).toMatchObject({ files: 27, ok: true });
  });

  test("the Kubernetes manifests scale by the lists that a run fills, and their worker takes its tasks", async () => {
    const objects = parseAllDocuments(read("infra/kubernetes/seisq.yaml")).map((document) => document.toJS());
    const named = (kind, name) => objects.find((object) => object.kind === kind && object.metadata.name === name).spec;
    for (const { spec } of objects.filter(({ kind }) => kind === "Deployment"))
      expect(spec.template.metadata.labels).toEqual(spec.selector.matchLabels);
    const { triggers, scaleTargetRef } = named("ScaledObject", "seisq-worker");
    // KEDA takes the address from the secret, so that the manifests fit any namespace.
    for (const { metadata } of triggers)
      expect([metadata.address, metadata.addressFromEnv]).toEqual([undefined, "REDIS_ADDRESS"]);
    const cluster = await startCluster();
    const run = cluster.run(new Project().days(noise(Z, at(0), 10)).file());
    const redis = new (await import("ioredis")).Redis(cluster.redis.url);
    onTestFinished(() => redis.disconnect());
    await eventually("a task in the list", () => redis.llen(triggers[0].metadata.listName));
    const { args } = named("Deployment", scaleTargetRef.name).template.spec.containers[0];
    launch(
      args.map((arg) => ({ "9464": "0", "0.0.0.0": "127.0.0.1" })[arg] ?? arg),
      { env: { SEISQ_REDIS_URL: cluster.redis.url } },
    );
    expect((await run.ended).status).toBe(0);
  });

  test("the Slurm script runs a job, with a stand-in for srun", async () => {
    const project = new Project().days(noise(Z, at(0), 10));
    for (const [name, line] of Object.entries({
      srun: 'echo "$@" > srun.args; while [ "${1#--}" != "$1" ]; do shift; done; exec "$@"',
      seisq: `exec "${process.execPath}" "${CLI}" "$@"`,
    })) {
      chmodSync(project.write(`bin/${name}`, `#!/bin/sh\n${line}\n`).path("bin", name), 0o755);
    }
    symlinkSync(findProgram("valkey-server", "redis-server"), project.path("bin/valkey-server"));
    const env = {
      PATH: project.path("bin") + delimiter + process.env.PATH,
      SLURM_CPUS_PER_TASK: "1",
      SEISQ_REDIS_HOST: "127.0.0.1",
      SEISQ_REDIS_PORT: `${await freePort()}`,
    };
    const { stdout } = await promisify(execFile)(
      "bash",
      [join(ROOT, "infra/slurm/seisq.sbatch"), project.file(), "--json"],
      { env, cwd: project.folder },
    );
    expect(JSON.parse(stdout)).toMatchObject({ done: 1 });
    expect(readFileSync(project.path("srun.args"), "utf8")).toMatch(/--cpus-per-task=1 .*seisq worker/);
  });
});
