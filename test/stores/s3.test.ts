// The S3 store against SeaweedFS, and against fakes with the habits of Amazon's servers and of Ceph.
import { openStore } from "@seisq/store";
import { noS3, startS3, tempFolder } from "@seisq/test-support";
import dns from "node:dns";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { startTunnel } from "../fakes/proxy.js";
import { FakeS3 } from "../fakes/s3.js";
import { behavesAsAStore, read, text } from "./contract.js";

function setVariables(env: Record<string, string | undefined>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

const SERVERS = [
  { name: "SeaweedFS", start: startS3, isMissing: noS3() },
  { name: "AWS", start: () => FakeS3.start("aws"), isMissing: false },
  { name: "Ceph", start: () => FakeS3.start("ceph"), isMissing: false },
];

for (const { name, start, isMissing } of SERVERS) {
  describe.skipIf(isMissing)(name, () => {
    let server;
    let count = 0;
    beforeAll(async () => setVariables((server = await start()).env));
    afterAll(() => server?.stop());
    behavesAsAStore(() => `s3://seisq/case${count++}`);

    test("a missing bucket is an error, not an empty store", () =>
      expect(openStore("s3://nowhere/x").list("")).rejects.toMatchObject({ code: "storage", retryable: false }));
  });
}

/** A fake that all stores of the test use. */
async function startAndUse(...settings: Parameters<typeof FakeS3.start>) {
  const s3 = await FakeS3.start(...settings);
  setVariables(s3.env);
  onTestFinished(() => void (s3.stop(), vi.unstubAllEnvs()));
  return s3;
}

describe("a proxy", () => {
  /** A proxy is never used for loopback, so the server needs a name. Every name leads to this machine. */
  function setProxies(env: Record<string, string>) {
    const lookup = vi
      .spyOn(dns, "lookup")
      .mockImplementation((_host, { all }, answer) =>
        all ? answer(null, [{ address: "127.0.0.1", family: 4 }]) : answer(null, "127.0.0.1", 4),
      );
    onTestFinished(() => lookup.mockRestore());
    for (const name of ["http_proxy", "https_proxy", "no_proxy"])
      setVariables({ [name]: undefined, [name.toUpperCase()]: undefined });
    setVariables(env);
  }

  async function putAndGet(endpoint: string) {
    const store = openStore("s3://seisq", { endpoint });
    const large = Buffer.alloc(3 << 20, "seisq");
    await store.put("large", [large]);
    expect(large.equals((await store.get("large")).bytes)).toBe(true);
  }

  test.each([
    ["other.test", true],
    [".store.test", false],
  ])("with NO_PROXY=%s carries the requests: %s", async (NO_PROXY, isUsed) => {
    const [direct, proxy] = [await startAndUse("aws"), await FakeS3.start("aws")];
    onTestFinished(() => proxy.stop());
    setProxies({ HTTP_PROXY: proxy.url, NO_PROXY });
    await putAndGet(direct.url.replace("127.0.0.1", "s3.store.test"));
    expect([proxy.keys("seisq"), direct.keys("seisq")]).toEqual(isUsed ? [["large"], []] : [[], ["large"]]);
  });

  test("of HTTPS_PROXY carries them in a tunnel, and is given its password", async () => {
    const s3 = await startAndUse("aws");
    const tunnel = await startTunnel(Number(new URL(s3.url).port));
    onTestFinished(tunnel.close);
    setProxies({ HTTPS_PROXY: tunnel.url.replace("//", "//me:secret@"), NODE_TLS_REJECT_UNAUTHORIZED: "0" });
    const endpoint = s3.url.replace("http://127.0.0.1", "https://s3.store.test");
    await putAndGet(endpoint);
    expect(s3.keys("seisq")).toEqual(["large"]);
    expect(tunnel.asked[0]).toEqual({ target: new URL(endpoint).host, login: "me:secret" });
  });
});

describe("the region", () => {
  const statuses = (s3: FakeS3) => s3.requests.map(({ method, status }) => `${method} ${status}`);

  test("of a bucket wins over that of the variables, and no object is sent twice", async () => {
    const s3 = await startAndUse("aws", { far: { region: "eu-north-1" } });
    await Promise.all(["a", "b", "c"].map((name) => openStore(`s3://far/${name}`).put("key", text(name))));
    expect(statuses(s3)).toEqual(["HEAD 301", "HEAD 404", "PUT 200", "PUT 200", "PUT 200"]);
  });

  test("comes from ~/.aws/config, and a profile brings its own region and keys", async () => {
    const s3 = await startAndUse("aws", { usual: { region: "eu-west-1" }, other: { region: "sa-east-1" } });
    const [config, credentials] = ["config", "credentials"].map((name) => join(tempFolder(), name));
    writeFileSync(config, "[default]\nregion = eu-west-1\n[profile lab]\nregion = sa-east-1\n");
    writeFileSync(credentials, "[lab]\naws_access_key_id = lab-key\naws_secret_access_key = secret\n");
    setVariables({ AWS_REGION: undefined, AWS_CONFIG_FILE: config, AWS_SHARED_CREDENTIALS_FILE: credentials });
    await openStore("s3://usual").list("");
    s3.keyId = "lab-key";
    await openStore("s3://other", { profile: "lab" }).list("");
    expect(statuses(s3)).toEqual(["GET 200", "GET 200"]);
  });
});

test("Ceph is sent a quoted ETag once, and a real conflict is still one", async () => {
  const s3 = await startAndUse("ceph");
  let { stamp } = await openStore("s3://seisq").put("a/key", text("one"));
  const first = stamp;
  ({ stamp } = await openStore("s3://seisq").put("a/key", text("two"), { ifStamp: stamp }));
  await openStore("s3://seisq/a").put("key", text("three"), { ifStamp: stamp });
  await expect(openStore("s3://seisq").put("a/key", text("four"), { ifStamp: first })).rejects.toMatchObject({
    code: "conflict",
  });
  expect(await read(openStore("s3://seisq"), "a/key")).toBe("three");
  expect(s3.requests.filter(({ ifMatch }) => ifMatch?.startsWith('"'))).toHaveLength(1);
});
