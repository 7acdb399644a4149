// No record is lost when the list of channels changes, a server is reset, or a window ends too early.
import { DOWNLOAD_LOG, sdsKey } from "@seisq/archive";
import { seedLink } from "@seisq/clients";
import { dayOf, formatTime } from "@seisq/core";
import { corpusBytes, corpusPath, noCorpus, seisqJson, tempFolder } from "@seisq/test-support";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fakeChannel } from "../fakes/centre.js";
import { at } from "./fixtures.js";
import { SERVERS, split, startServer } from "./seedlink-kit.js";

const [A, B, C, A_NORTH] = ["XX.A..BHZ", "XX.B..BHZ", "XX.C..BHZ", "XX.A..BHN"];
/** Over an hour of each channel, which is much more than the time that resuming goes back. */
const RECORDS = Object.fromEntries(
  [A, B, C, A_NORTH].map((id, seed) => [id, split(fakeChannel(id, at(0), 4000, { seed }).records)]),
);
const part = (id: string, from: number, to: number) => Buffer.concat(RECORDS[id].slice(from, to));
const inTurns = (ids: string[], from: number, to: number) =>
  Buffer.concat(Array.from({ length: to - from }, (_, n) => ids.map((id) => RECORDS[id][from + n])).flat());

describe.each(SERVERS)("$name, version $protocol", ({ name, protocol }) => {
  function treeOf(server) {
    const out = tempFolder();
    const path = (id: string) => join(out, sdsKey(id, dayOf(at(0))));
    return {
      out,
      stream: (channels: string[], ...flags: string[]) =>
        seisqJson([
          "stream",
          server.address,
          `--protocol=${protocol}`,
          "--out",
          out,
          ...flags,
          "--channels",
          channels.join(),
        ]),
      /** The numbers of the records that the tree has of a channel. */
      held: (id: string) =>
        split(existsSync(path(id)) ? readFileSync(path(id)) : Buffer.alloc(0)).map((record) =>
          RECORDS[id].findIndex((own) => Buffer.compare(own, record) === 0),
        ),
    };
  }
  const upTo = (count: number) => [...Array(count).keys()];
  const FROM_START = ["--fetch", "--start", formatTime(at(0))];

  async function collect(server, channels, options) {
    const [packets, warnings] = [[], []];
    const link = seedLink(server.address, channels, {
      protocol,
      report: ({ message }) => warnings.push(message),
      ...options,
    });
    for await (const packet of link) packets.push(packet);
    return { packets, warnings, state: link.state };
  }

  test("adding a station, leaving one out and taking it back restarts no other", async () => {
    const server = await startServer(name, inTurns([A, B, C], 0, 60));
    const { stream, held } = treeOf(server);
    await stream([A, B], ...FROM_START);
    server.add(inTurns([A, B, C], 60, 100));
    await stream([A, C], "--fetch");
    expect(held(A)).toEqual(upTo(100));
    server.add(inTurns([A, B, C], 100, 140));
    await stream([A, B, C], "--fetch");
    expect([held(A), held(B), held(C).slice(-40)]).toEqual([upTo(140), upTo(140), upTo(140).slice(100)]);
    expect(await stream([A, B, C], "--fetch")).toMatchObject({ received: 0 });
  });

  test("a station that is added with --start begins there, and the others where they were", async () => {
    const server = await startServer(name, inTurns([A, B], 0, 60));
    const { stream, held } = treeOf(server);
    await stream([A], ...FROM_START);
    server.add(inTurns([A, B], 60, 70));
    expect(await stream([A, B], ...FROM_START)).toMatchObject({ received: 80, added: 80 });
    expect([held(A), held(B)]).toEqual([upTo(70), upTo(70)]);
  });

  test("two streams of one station's channels do not take each other's positions", async () => {
    const server = await startServer(name, inTurns([A, A_NORTH], 0, 20));
    const { stream, held } = treeOf(server);
    await stream([A], ...FROM_START);
    await stream([A_NORTH], ...FROM_START);
    server.add(inTurns([A, A_NORTH], 20, 140));
    await stream([A], "--fetch");
    await stream(["XX.A..BH?"], "--fetch");
    expect([held(A), held(A_NORTH)]).toEqual([upTo(140), upTo(140)]);
  });

  test("a state file of the first release is taken over under another list of channels", async () => {
    const server = await startServer(name, inTurns([A, B], 0, 60));
    const { out, stream, held } = treeOf(server);
    await stream([A, B], ...FROM_START);
    const path = join(out, DOWNLOAD_LOG, readdirSync(join(out, DOWNLOAD_LOG))[0]);
    // That release wrote all that is written now, but for the last packet of the ring.
    writeFileSync(
      path,
      JSON.stringify(
        JSON.parse(readFileSync(path, "utf8"), (key, value) => (key === "ringPacket" ? undefined : value)),
      ),
    );
    server.add(inTurns([A, B], 60, 100));
    server.stations.add("XX.C");
    expect(await stream([A, B, C], "--fetch")).toMatchObject({ received: 80 });
    expect([held(A), held(B)]).toEqual([upTo(100), upTo(100)]);
  });

  test("resuming with --start fetches only what is new, and no fetch waits for a timeout", async () => {
    const server = await startServer(name, inTurns([A, B], 0, 100));
    // With such a timeout, a fetch that waited for it would outlast the test.
    const options = { mode: "FETCH", s: formatTime(at(0)), to: 3600 };
    const { packets, state } = await collect(server, [A, "XX.B*"], options);
    expect(packets).toHaveLength(200);
    server.add(inTurns([A, B], 100, 105));
    server.sentPackets = 0;
    expect((await collect(server, [A, "XX.B*"], { ...options, state })).packets).toHaveLength(10);
    expect(server.sentPackets).toBeLessThanOrEqual(12);
  });

  // A server of version 3 is told a number and a time, and only ringserver is known to compare the two.
  test.skipIf(name === "seiscomp").each([20, 100])(
    "a buffer that was reset and now holds %i records is read whole",
    async (count) => {
      const server = await startServer(name, part(A, 0, 50));
      const { stream, held } = treeOf(server);
      await stream([A], ...FROM_START);
      server.reset();
      server.add(part(A, 50, 50 + count));
      await stream([A], "--fetch");
      expect(held(A)).toEqual(upTo(50 + count));
    },
  );

  test.each([[[]], [["STREAMS", "STATIONS"]]])(
    "a window has the stations that lie later in the buffer (refusing INFO %j)",
    async (refusedInfo) => {
      const server = await startServer(name, part(A, 0, 100), part(C, 80, 100), part(B, 0, 100), part(A_NORTH, 0, 100));
      server.refusedInfo = refusedInfo;
      const window = { mode: "TIME", s: formatTime(at(0)), t: 600, to: 0.5 };
      const { packets, warnings } = await collect(server, [A, C, B, A_NORTH], window);
      for (const id of [A, B, A_NORTH]) {
        const own = packets.filter((packet) => packet.id === id);
        expect(Buffer.concat(own.map(({ record }) => record))).toEqual(part(id, 0, own.length));
        expect(own.at(-1).endUs).toBeGreaterThanOrEqual(at(600));
      }
      expect(warnings).toEqual([
        expect.stringMatching(/^XX\.C\.\.BHZ: no data came for 2024-03-01T00:00:00.*00:10:00/),
      ]);
    },
  );

  test("what a window lacks at its start and at its end is reported", async () => {
    const server = await startServer(name, part(A, 10, 20));
    const { packets, warnings } = await collect(server, A, { mode: "TIME", s: formatTime(at(0)), t: 3600, to: 3600 });
    const timesIn = (message) => message.match(/\d\d:\d\d:\d\d/g);
    const clock = (timeUs) => formatTime(timeUs).slice(11, 19);
    expect(warnings.map(timesIn)).toEqual([
      ["00:00:00", clock(packets[0].startUs)],
      [clock(packets.at(-1).endUs), "01:00:00"],
    ]);
  });

  test("a pattern that matches nothing is named", async () => {
    const server = await startServer(name, part(A, 0, 5));
    const { warnings } = await treeOf(server).stream([A, "XX.NOPE", "XX.A..HH?", "YY.*"], ...FROM_START);
    const unmatched = warnings.flatMap((message) => /nothing that matches (\S+)/.exec(message)?.[1] ?? []);
    expect(unmatched).toEqual(["XX.NOPE.*.*", "XX.A..HH?", "YY.*.*.*"]);
  });

  test.each([
    ["XX.A..BHZ", [A, "XX.A.10.BHZ"]],
    ["XX.A.--.BHZ", [A]],
  ])("%s gives %j", async (pattern, ids) => {
    const server = await startServer(name, part(A, 0, 5), fakeChannel("XX.A.10.BHZ", at(0), 60).records);
    const { packets } = await collect(server, pattern, { mode: "FETCH", s: formatTime(at(0)) });
    expect([...new Set(packets.map(({ id }) => id))]).toEqual(ids);
  });
});

describe.skipIf(noCorpus())("the fake ringserver sends the packets that the real one was recorded to send", () => {
  test.each([
    "v3-blank-location",
    "v3-fetch-multistation",
    "v3-fetch-no-sequence",
    "v3-resume-unknown-sequence",
    "v3-resume-unknown-sequence-with-time",
    "v3-time-window",
    "v3-time-window-no-end",
    "v4-data-all-without-time",
    "v4-resume-two-stations",
    "v4-resume-unknown-sequence",
    "v4-time-window",
    "v4-time-windows-merged",
  ])("%s", async (recording) => {
    const server = await startServer("ringserver");
    server.packets = [];
    server.add(corpusBytes("services/seedlink/ring.mseed"));
    const lines = readFileSync(corpusPath(`services/seedlink/${recording}.jsonl`), "utf8")
      .trim()
      .split("\n");
    const steps = lines.map((line) => JSON.parse(line));
    const flow = Buffer.from(steps.findLast(({ base64 }) => base64).base64, "base64");
    const socket = connect(Number(server.address.split(":")[1]), "127.0.0.1");
    const chunks = [];
    socket.on("data", (chunk) => chunks.push(chunk));
    socket.end(steps.flatMap(({ text }) => text ?? []).join(""));
    await once(socket, "close");
    const received = Buffer.concat(chunks);
    expect(received.subarray(received.lastIndexOf("OK\r\n") + 4).equals(flow)).toBe(true);
  });
});
