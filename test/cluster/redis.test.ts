// The ways in which a Redis may be set up: TLS, cluster mode, replicas and Sentinel.
import {
  eventually,
  freePort,
  makeCertificate,
  noRedis,
  seisq,
  seisqJson,
  startRedis,
  tempFolder,
} from "@seisq/test-support";
import { Redis } from "ioredis";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createServer } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { launch, logOf, network, quickly, slowly, summaryOf, withModule } from "./kit.js";

/** A server and a connection to it, which end with the test. */
async function start(args: string[] = [], configuration?: string) {
  const server = await startRedis(args, configuration);
  const client = new Redis(server.url, { lazyConnect: true }).on("error", () => {});
  onTestFinished(() => (client.disconnect(), server.stop()));
  return { ...server, client };
}

async function primaryAndReplica() {
  const primary = await start(["--repl-diskless-sync-delay", "0"]);
  const replica = await start(["--replicaof", "127.0.0.1", `${primary.port}`, "--repl-diskless-sync-delay", "0"]);
  await eventually("the replica", async () => (await replica.client.info()).includes("master_link_status:up"));
  return { primary, replica };
}

/** Starts a worker, and gives a way to ask for the status of its /health. */
async function workerOn(url: string) {
  const worker = launch(["worker", "--redis", url, "--threads", "1", "--metrics-port", "0", ...quickly]);
  const { metrics } = await eventually("the worker", () => logOf(worker).find(({ msg }) => msg === "listening"));
  return async () => (await fetch(`${metrics}/health`)).status;
}

describe.skipIf(noRedis())("Redis", () => {
  test("may want a password and TLS, and no message shows the password", async () => {
    const [{ key, certificate }, port] = [makeCertificate(), await freePort()];
    const files = ["--tls-cert-file", certificate, "--tls-key-file", key];
    const redis = await start([
      "--requirepass",
      "hunter2",
      "--tls-port",
      `${port}`,
      ...files,
      "--tls-auth-clients",
      "no",
    ]);
    const env = { SEISQ_REDIS_URL: `rediss://:hunter2@127.0.0.1:${port}`, NODE_EXTRA_CA_CERTS: certificate };
    launch(["worker", "--threads", "1"], { env });
    expect(await seisqJson(["run", network(1).file()], { env })).toMatchObject({ done: 2 });
    for (const wrong of [
      { ...env, NODE_EXTRA_CA_CERTS: "" },
      { SEISQ_REDIS_URL: `redis://:hunter3@127.0.0.1:${redis.port}` },
    ]) {
      const { status, stderr } = await seisq(["status"], { env: wrong });
      expect([status, stderr.includes("cannot use Redis"), stderr.includes("hunter")]).toEqual([2, true, false]);
    }
  });

  test("is told its name in the TLS handshake", async () => {
    const { key, certificate } = makeCertificate();
    const names = [];
    const server = createServer({ key: readFileSync(key), cert: readFileSync(certificate) }, (socket) => {
      names.push(socket.servername);
      socket.destroy();
    });
    await once(server.listen(await freePort(), "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const url = `rediss://localhost:${server.address().port}`;
    await seisq(["status", "--redis", url], { env: { NODE_EXTRA_CA_CERTS: certificate } });
    expect(names[0]).toBe("localhost");
  });

  test("in cluster mode is refused in one line, by a run and by a worker", async () => {
    const { url } = await start(["--cluster-enabled", "yes"]);
    for (const args of [["run", network(1).file()], ["worker"]]) {
      const { status, stderr } = await seisq([...args, "--redis", url]);
      expect([status, stderr]).toEqual([2, expect.stringMatching(/^.*it is in cluster mode; use a single.*\n$/)]);
    }
  });

  test("that turns read-only makes /health fail, and the run goes on when it can be written again", async () => {
    const { primary, replica } = await primaryAndReplica();
    expect((await seisq(["status", "--redis", replica.url])).stderr).toContain("read-only replica");
    const health = await workerOn(primary.url);
    const project = withModule(15, slowly(100));
    const run = launch(["run", project.file(), "--redis", primary.url, "--json"]);
    await eventually("some shards", async () => (await project.keys()).length > 2);
    expect(await health()).toBe(200);

    await replica.client.replicaof("NO", "ONE");
    await primary.client.replicaof("127.0.0.1", replica.port);
    await eventually("/health to fail", async () => (await health()) === 503);
    await primary.client.replicaof("NO", "ONE");
    await eventually("/health to recover", async () => (await health()) === 200);
    expect(await summaryOf(run)).toMatchObject({ status: 0, failed: 0 });
    expect(await project.keys()).toHaveLength(30);
  });

  test("behind Sentinel may lose its primary during a run", async () => {
    const { primary, replica } = await primaryAndReplica();
    const configuration = join(tempFolder(), "sentinel.conf");
    const settings = [`monitor main 127.0.0.1 ${primary.port} 1`, "down-after-milliseconds main 1000"];
    writeFileSync(configuration, settings.map((line) => `sentinel ${line}\n`).join(""));
    const sentinel = await start(["--sentinel"], configuration);
    await eventually("the sentinel to know the replica", async () =>
      JSON.stringify(await sentinel.client.call("sentinel", "replicas", "main")).includes('"ok"'),
    );
    // The first sentinel of the list is down.
    const url = `redis+sentinel://127.0.0.1:${await freePort()},127.0.0.1:${sentinel.port}/main`;
    await workerOn(url);
    const project = withModule(25, slowly(100));
    const run = launch(["run", project.file(), "--redis", url, "--json"]);
    await eventually("some shards", async () => (await project.keys()).length > 2);

    await primary.stop();
    expect((await project.keys()).length).toBeLessThan(50);
    expect(await summaryOf(run)).toMatchObject({ status: 0, failed: 0 });
    expect(await replica.client.info()).toContain("role:master");
    expect(await project.content()).toEqual(await project.rebuilt());
  });
});
