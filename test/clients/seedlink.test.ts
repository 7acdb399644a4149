import { sdsKey } from "@seisq/archive";
import { hasSta, hasStream, seedLink, slInfo } from "@seisq/clients";
import { dayOf, formatTime, SeisData } from "@seisq/core";
import {
  corpusBytes,
  corpusPath,
  eventually,
  kill,
  noCorpus,
  noPython,
  python,
  seededRandom,
  seisqJson,
  startSeisq,
  tempFolder,
} from "@seisq/test-support";
import { once } from "node:events";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { fakeChannel } from "../fakes/centre.js";
import { at, plainRuns, runsOf } from "./fixtures.js";
import { SERVERS, split, startServer } from "./seedlink-kit.js";

const [A, B] = ["XX.A..BHZ", "XX.B.00.BHN"];
const quietly = { report: () => {} };

test.skipIf(noPython())("ObsPy's client gets the fake server's samples and stations", async () => {
  const { channel, records } = fakeChannel(A, at(0), 300);
  const server = await startServer("seiscomp", records, fakeChannel(B, at(0), 60).records);
  const found = await python(
    `
    import obspy
    from obspy.clients.seedlink.basic_client import Client
    start = obspy.UTCDateTime(args["start"])
    [trace] = Client("127.0.0.1", args["port"], timeout=20).get_waveforms("XX", "A", "", "BHZ", start, start + 200).merge()
    print(json.dumps([trace.data.tolist(), Client("127.0.0.1", args["port"], timeout=20).get_info(level="station")]))`,
    { port: Number(server.address.split(":")[1]), start: formatTime(at(0)) },
  );
  expect(found).toEqual([
    [...channel.x.subarray(0, 4001)],
    [
      ["XX", "A"],
      ["XX", "B"],
    ],
  ]);
});

describe.each(SERVERS)("$name, version $protocol", ({ name, protocol }) => {
  test("a window feeds a SeisData with the selected channel", async () => {
    const { channel, records } = fakeChannel(B, at(0), 300);
    const server = await startServer(
      name,
      fakeChannel(A, at(0), 300).records,
      records,
      fakeChannel("XX.B.00.BHE", at(0), 300).records,
    );
    const { channels } = await seedLink(server.address, "XX.*.00.BHN", {
      protocol,
      mode: "TIME",
      s: formatTime(at(0)),
      t: 300,
    }).feed(new SeisData());
    expect(channels.map(({ id, segments }) => [id, plainRuns(segments)])).toEqual([[B, plainRuns(channel.segments)]]);
  });

  test("a lost connection and a silent one are made again, and no record is lost or doubled", async () => {
    const all = split(fakeChannel(A, at(0), 600).records);
    const server = await startServer(name);
    server.stations.add("XX.A");
    const link = seedLink(server.address, A, { ...quietly, protocol, kai: 0.05, to: 1.5, reconnectPause: 0.05 });
    const received: Uint8Array[] = [];
    const reading = (async () => {
      for await (const { record } of link) if (received.push(Buffer.from(record)) === all.length) link.close();
    })();
    await eventually("a keepalive", () => server.commands.includes("INFO ID"));
    server.add(Buffer.concat(all.slice(0, 5)));
    await eventually("records", () => received.length === 5);
    server.hangUp();
    server.add(Buffer.concat(all.slice(5, 10)));
    await eventually("records", () => received.length === 10);
    server.isMute = true;
    server.add(Buffer.concat(all.slice(10)));
    await eventually("a hang-up", () => server.flowing === 0);
    server.isMute = false;
    await reading;
    expect(Buffer.concat(received)).toEqual(Buffer.concat(all));
  });

  test("the server says what it has", async () => {
    const server = await startServer(
      name,
      fakeChannel(A, Date.now() * 1000 - 60e6, 50).records,
      fakeChannel(B, at(0), 50).records,
    );
    expect(await hasSta("XX.A, XX.C, XX.B", server.address, { protocol })).toEqual([true, false, true]);
    expect(await hasStream([A, B], server.address, { protocol })).toEqual([true, false]);
    expect(await slInfo("ID", server.address)).toContain('organization="tests"');
  });

  test("seisq stream, killed again and again, leaves each record once", async () => {
    const [a, b] = [A, B].map((id, seed) => fakeChannel(id, at(-600), 1800, { seed }));
    const all = split(a.records)
      .flatMap((record, index) => [record, ...split(b.records).slice(index, index + 1)])
      .concat(split(b.records).slice(a.records.length / 512));
    const [server, out, random] = [await startServer(name), tempFolder(), seededRandom(protocol)];
    server.stations.add("XX.A").add("XX.B");
    const args = [
      "stream",
      server.address,
      `--protocol=${protocol}`,
      "--channels",
      "XX.A..BHZ,XX.B.00.BH?",
      "--out",
      out,
      "--start",
      formatTime(at(-600)),
      "--flush",
      "0.03",
    ];
    const fileOf = (id, seconds) => join(out, sdsKey(id, dayOf(at(seconds))));
    for (let round = 0; round < 4; round++) {
      const { child } = startSeisq(args);
      await eventually("the stream", () => server.flowing === 1);
      for (const record of all.splice(0, 25)) {
        server.add(record);
        await sleep(8 * random());
      }
      await kill(child);
      await eventually("the hang-up", () => server.flowing === 0);
      server.add(Buffer.concat(all.splice(0, 6)));
    }
    if (existsSync(fileOf(A, 0))) appendFileSync(fileOf(A, 0), all.find((record) => record[8] === 65).subarray(0, 100));
    server.add(Buffer.concat(all));
    await seisqJson([...args, "--fetch"]);
    for (const { channel, records } of [a, b]) {
      const held = Buffer.concat([-1, 1].map((seconds) => readFileSync(fileOf(channel.id, seconds))));
      expect([held.length, runsOf([held])]).toEqual([records.length, plainRuns(channel.segments)]);
    }
    expect(await seisqJson([...args, "--fetch"])).toMatchObject({ added: 0 });
  });
});

describe.skipIf(noCorpus())("ringserver's recorded packets are read in pieces of any size", () => {
  test.each([
    ["v3-fetch-multistation", 3],
    ["v4-resume-two-stations", 4],
    ["v3-mseed3-payload", 3],
    ["v4-fetch-mixed-formats", 4],
  ] as const)("%s", async (name, protocol) => {
    const steps = readFileSync(corpusPath(`services/seedlink/${name}.jsonl`), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .filter(({ base64 }) => base64);
    const flow = steps.findLast(({ frames }) => /^S[LE]/.test(frames[0]));
    const server = createServer((socket) =>
      socket
        .on("error", () => {})
        .on("data", async (data) => {
          const command = data.toString();
          if (command.startsWith("INFO")) return socket.write("ERROR\r\n");
          if (!command.startsWith("END"))
            return socket.write(command.startsWith("HELLO") ? Buffer.from(steps[0].base64, "base64") : "OK\r\n");
          const bytes = Buffer.from(flow.base64, "base64");
          for (let offset = 0; offset < bytes.length; offset += 97)
            await new Promise((sent) => socket.write(bytes.subarray(offset, offset + 97), () => setTimeout(sent)));
        }),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const ring = Buffer.concat(
      ["ring.mseed", "ring-later.mseed3"].map((file) => corpusBytes(`services/seedlink/${file}`)),
    );
    const sequences = [];
    for await (const { sequence, record } of seedLink(`127.0.0.1:${server.address().port}`, "*.*.*.*", {
      ...quietly,
      mode: "FETCH",
      protocol,
    })) {
      sequences.push(Number(sequence));
      expect(ring.includes(Buffer.from(record))).toBe(true);
    }
    const stated = flow.frames.flatMap((frame) =>
      frame.startsWith("SL")
        ? parseInt(frame.slice(2, 8), 16)
        : frame.startsWith("SE")
          ? Number(/seq=(\d+)/.exec(frame)[1])
          : [],
    );
    expect(sequences).toEqual(stated);
    expect(stated.length).toBeGreaterThan(1);
  });
});
