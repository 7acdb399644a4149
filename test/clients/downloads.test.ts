import { fetchCovered, LocalBudget, missingSpans } from "@seisq/clients";
import { describe, expect, test } from "vitest";
import { centresWith, fakeChannel, type FaultKind } from "../fakes/centre.js";
import { at, clientOf, plainRuns, runsOf, span, startCentre as startAnyCentre, T0 } from "./fixtures.js";

const Z = fakeChannel("XX.A..BHZ", T0, 600);
const N = fakeChannel("XX.A..BHN", T0, 600, { seed: 2 });
const WANT = { id: "XX.A..BHZ", ...span(0, 600) };
const ALL_OF_Z = plainRuns(Z.channel.segments);
const fetchOne = async (client, want = WANT, options = {}) => (await fetchCovered(client, [want], options)).fetched[0];

describe.each(centresWith("dataselect"))("$name", ({ personality }) => {
  const startCentre = (settings = {}) => startAnyCentre({ ...personality, ...settings });

  describe("the connection drops mid-body, or a successful answer holds only part of the span", () => {
    test.each<FaultKind>(["cut", "cut-unframed", "cut-boundary", "stream-error"])(
      "after %s, whole records are kept and only the remainder is asked for",
      async (kind) => {
        const centre = await startCentre({ records: [Z.records], faults: [kind] });
        const { outcome, records } = await fetchOne(clientOf(centre));
        expect([outcome, runsOf(records)]).toEqual(["complete", ALL_OF_Z]);
        expect(centre.requests).toHaveLength(2);
        expect(centre.requests[1].lines[0].startUs).toBeGreaterThan(at(250));
      },
    );

    test("a reply that stops before its first new record is not taken for the end", async () => {
      const faults = [{ kind: "cut-boundary" }, "empty", "cut-boundary", "empty", "empty"];
      const centre = await startCentre({ records: [Z.records], faults });
      expect(runsOf((await fetchOne(clientOf(centre))).records)).toEqual(ALL_OF_Z);
    });

    test("a pattern finds the channels that a cut reply left out", async () => {
      const centre = await startCentre({
        records: [Z.records, N.records],
        faults: [{ kind: "cut-boundary", at: 0.3 }],
      });
      const { fetched } = await fetchCovered(clientOf(centre), [{ ...WANT, id: "XX.A..BH?" }]);
      expect(fetched.map(({ id, records }) => [id, runsOf(records)])).toEqual([
        ["XX.A..BHZ", ALL_OF_Z],
        ["XX.A..BHN", plainRuns(N.channel.segments)],
      ]);
    });
  });

  describe("the server throttles, resets connections or is briefly down", () => {
    test.each([1, 2, 3])("every sample arrives within the limit shared by three clients (seed %i)", async (seed) => {
      const channels = Array.from({ length: 12 }, (_, n) => fakeChannel(`XX.S${n}..BHZ`, T0, 400, { seed: n + 1 }));
      const records = channels.map((each) => each.records);
      const centre = await startCentre({
        records,
        chaos: { seed, rate: 0.5 },
        delayMs: 1,
        leastPeak: 2,
      });
      const budget = new LocalBudget({ connections: 2 });
      const results = await Promise.all(
        [0, 4, 8].map((first) => {
          const wants = channels.slice(first, first + 4).map(({ channel }) => ({ id: channel.id, ...span(0, 400) }));
          return fetchCovered(clientOf(centre, { budget }), wants, { maxRequestSeconds: 800 });
        }),
      );
      const got = results.flatMap(({ fetched }) => fetched.map(({ records }) => runsOf(records)));
      expect(got).toEqual(channels.map(({ channel }) => plainRuns(channel.segments)));
      expect(centre.peak).toBe(2);
      expect(centre.requests.some(({ fault }) => fault)).toBe(true);
    });

    test("one Retry-After holds back every client of the budget", async () => {
      const centre = await startCentre({
        records: [Z.records],
        faults: [{ kind: "status", status: 429, retryAfter: "0.3" }],
      });
      const budget = new LocalBudget({ connections: 1 });
      await Promise.all([1, 2].map(() => fetchOne(clientOf(centre, { budget }))));
      expect(centre.requests[1].atMs - centre.requests[0].atMs).toBeGreaterThanOrEqual(299);
    });

    test("requests keep to a rate", async () => {
      const centre = await startCentre();
      const client = clientOf(centre, { budget: new LocalBudget({ connections: 4, requestsPerSecond: 20 }) });
      const beforeMs = performance.now();
      await Promise.all([1, 2, 3, 4].map(() => fetchOne(client)));
      expect(centre.requests[3].atMs - beforeMs).toBeGreaterThanOrEqual(149);
    });

    test.each([301, 302, 303, 307, 308])("a POST keeps its body across a %i", async (status) => {
      const centre = await startCentre({ records: [Z.records, N.records], faults: [{ kind: "redirect", status }] });
      const { fetched } = await fetchCovered(clientOf(centre), [WANT, { ...WANT, id: "XX.A..BHN" }]);
      expect(fetched.map(({ outcome }) => outcome)).toEqual(["complete", "complete"]);
      expect(centre.requests.map(({ method }) => method)).toEqual(["POST", "POST"]);
    });
  });

  describe("the server goes silent or trickles", () => {
    test.each<FaultKind>(["silent", "stall", "trickle"])("a deadline ends the attempt: %s", async (kind) => {
      const [slow, sound] = await Promise.all(
        [() => kind, undefined].map((faultFor) => startCentre({ records: [Z.records], faultFor })),
      );
      const stuck = fetchOne(clientOf(slow, { policy: { silenceMs: 150, attempts: 2 } }));
      expect((await fetchOne(clientOf(sound))).outcome).toBe("complete");
      expect(await stuck).toMatchObject({ outcome: "failed", error: { fault: "timeout", retryable: true } });
    });

    test("an endless reply hits a size limit, and what it brought is kept", async () => {
      const centre = await startCentre({ records: [Z.records], faultFor: () => "endless" });
      const { error, records } = await fetchOne(clientOf(centre), { ...WANT, endUs: at(700) });
      expect([error.code, runsOf(records)]).toEqual(["limit", ALL_OF_Z]);
    });

    test("a signal cancels at once", async () => {
      const centre = await startCentre({ faultFor: () => "silent" });
      await expect(fetchOne(clientOf(centre), WANT, { signal: AbortSignal.timeout(30) })).rejects.toMatchObject({
        code: "cancelled",
      });
    });
  });

  describe("the answer is empty", () => {
    test("no data, no permission and a failure are three outcomes, also within one POST", async () => {
      const centre = await startCentre({ records: [Z.records, N.records], restricted: ["XX.A..BHN"] });
      const wants = ["XX.A..BHZ", "XX.A..BHN", "XX.A..BHE", "XX.A B..BHZ"].map((id) => ({ ...WANT, id }));
      const { fetched } = await fetchCovered(clientOf(centre), wants);
      expect(fetched.map(({ outcome }) => outcome)).toEqual(["complete", "restricted", "absent", "failed"]);
    });

    test.each([
      [{ kind: "html" }, /HTML page: Down for maintenance/],
      [{ kind: "error-text" }, /error text under status 200: Error 500/],
      [{ kind: "status", status: 404 }, /status 404/],
      [{ kind: "status", status: 503 }, /status 503.*tried 3 times/],
    ])("%j is a failure, never absence", async (fault, message) => {
      const centre = await startCentre({ faultFor: () => fault });
      const { outcome, error } = await fetchOne(clientOf(centre, { policy: { attempts: 3 } }));
      expect([outcome, error.message]).toEqual(["failed", expect.stringMatching(message)]);
    });
  });

  describe("one channel spoils a request", () => {
    const channels = Array.from({ length: 40 }, (_, n) => fakeChannel(`XX.S${n}..BHZ`, T0, 20, { seed: n + 1 }));
    const records = channels.map((each) => each.records);
    const wants = channels.map(({ channel }) => ({ id: channel.id, ...span(0, 20) }));
    const outcomes = async (client) => (await fetchCovered(client, wants)).fetched.map(({ outcome }) => outcome);

    test.each([
      [{ kind: "status", status: 401 }, "restricted"],
      [{ kind: "status", status: 500 }, "failed"],
      [{ kind: "cut", at: 0 }, "failed"],
    ])("%j is its outcome alone", async (fault, outcome) => {
      const faultFor = ({ lines }) => (/\bS(0|1|2|30)\b/.test(JSON.stringify(lines)) ? fault : undefined);
      expect(await outcomes(clientOf(await startCentre({ records, faultFor })))).toEqual(
        wants.map((_, n) => (n < 3 || n === 30 ? outcome : "complete")),
      );
    });

    test.each([
      [500, {}, 10 + 11],
      [401, { token: "expired" }, 1],
    ])("a centre that answers %i to all is not asked about each channel", async (status, credentials, requests) => {
      const centre = await startCentre({ faultFor: () => ({ kind: "status", status }) });
      expect(new Set(await outcomes(clientOf(centre, { credentials }))).size).toBe(1);
      expect(centre.requests).toHaveLength(requests);
    });
  });

  describe("a finished job is run again, with real gaps in its data", () => {
    test("gaps cause no loop, and nothing held is fetched", async () => {
      const pieces = [fakeChannel(WANT.id, at(0.03), 200), fakeChannel(WANT.id, at(300.03), 300)];
      const centre = await startCentre({ records: pieces.map(({ records }) => records) });
      const first = await fetchOne(clientOf(centre));
      expect(first).toMatchObject({ outcome: "partial", missing: [span(200.03, 300.03)] });
      expect(centre.requests).toHaveLength(centre.settings.trim ? 2 : 3);

      centre.requests.length = 0;
      await fetchOne(clientOf(centre), { ...WANT, rateHz: 20, held: [...first.received, ...first.missing] });
      expect(centre.requests).toEqual([]);
    });

    test.each([
      { held: [span(0.049, 10)], missing: [] },
      { held: [span(0.05, 10)], missing: [span(0, 0.05)] },
      { held: [span(0, 5), span(5.025, 10)], missing: [] },
      { held: [span(0, 5), span(5.05, 10)], missing: [span(5, 5.05)] },
      { held: [span(0, 9.99)], missing: [span(9.99, 10)] },
    ])("only time that could hold a sample is missing (%#)", ({ held, missing }) => {
      expect(missingSpans(span(0, 10), held, 20)).toEqual(missing);
    });
  });

  describe("requests", () => {
    test("a whole channel takes one GET, with a blank location as -- and an inclusive end", async () => {
      const centre = await startCentre({ records: [Z.records] });
      expect(Buffer.concat((await fetchOne(clientOf(centre))).records).equals(Z.records)).toBe(true);
      expect(centre.requests.map(({ url }) => url.split("?")[1])).toEqual([
        "network=XX&station=A&location=--&channel=BHZ&starttime=2024-03-01T00:00:00&endtime=2024-03-01T00:09:59.999999",
      ]);
    });

    test("many short windows, overlapping ones too, share a POST", async () => {
      const centre = await startCentre({ records: [Z.records] });
      const wants = Array.from({ length: 50 }, (_, n) => ({ ...WANT, ...span(n * 10, n * 10 + (n % 2 ? 15 : 5)) }));
      const { fetched } = await fetchCovered(clientOf(centre), wants);
      expect(fetched.map(({ outcome }) => outcome)).toEqual(wants.map(() => "complete"));
      expect(centre.requests).toHaveLength(1);
    });

    test.each([405, 501])("a centre that answers a POST with %i is asked by GET from then on", async (status) => {
      const faultFor = ({ method }) => (method === "POST" ? { kind: "status", status } : undefined);
      const wants = [WANT, { ...WANT, id: "XX.A..BHN" }];
      const epochs = wants.map(({ id }) => ({ id, latitude: 1, longitude: 2, rateHz: 20, startUs: T0 }));
      const centre = await startCentre({ records: [Z.records, N.records], epochs, faultFor, absent: [] });
      const client = clientOf(centre);
      for (let round = 0; round < 2; round++) {
        expect((await client.stations(wants)).epochs).toHaveLength(2);
        const { fetched } = await fetchCovered(client, wants);
        expect(fetched.map(({ records }) => runsOf(records))).toEqual([ALL_OF_Z, plainRuns(N.channel.segments)]);
      }
      expect(centre.requests.filter(({ method }) => method === "POST")).toHaveLength(
        personality.ignoresPostKeys ? 1 : 2,
      );
    });

    test("a request that is too large is halved by lines and then by time", async () => {
      const centre = await startCentre({ records: [Z.records, N.records], maxBytes: Z.records.length / 2 });
      const { fetched } = await fetchCovered(clientOf(centre), [WANT, { ...WANT, id: "XX.A..BHN" }]);
      expect(fetched.map(({ records }) => runsOf(records))).toEqual([ALL_OF_Z, plainRuns(N.channel.segments)]);
    });

    test.each<FaultKind>(["unasked", "shuffle"])("only what was asked for is kept, and once: %s", async (kind) => {
      const later = fakeChannel(WANT.id, at(600), 100).records;
      const centre = await startCentre({ records: [Z.records, N.records, later], faults: [kind] });
      expect(runsOf((await fetchOne(clientOf(centre))).records)).toEqual(ALL_OF_Z);
    });

    test("a reply of many megabytes comes through unchanged", async () => {
      const { records } = fakeChannel(WANT.id, T0, 86_400, { rateHz: 100 });
      const centre = await startCentre({ records: [records] });
      const fetched = await fetchOne(clientOf(centre), { ...WANT, endUs: at(86_400) });
      expect(Buffer.concat(fetched.records).equals(records)).toBe(true);
      expect(centre.requests).toHaveLength(1);
    });
  });
});
