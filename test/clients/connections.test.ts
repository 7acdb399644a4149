// How the FDSN client reaches a centre, and what it tells the centre about itself.
import { FdsnClient } from "@seisq/clients";
import dns from "node:dns";
import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { centresWith, fakeChannel, GEONET } from "../fakes/centre.js";
import { startSlowServer } from "../fakes/slow-server.js";
import { clientOf, span, startCentre, T0 } from "./fixtures.js";

const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
const ALL = [{ id: "XX.*.*.*", ...span(0, 600) }];

test.each([
  [{}, `seisq/${version}`],
  [{ SEISQ_CONTACT: "operator@example.org" }, `seisq/${version} (operator@example.org)`],
  [{ SEISQ_CONTACT: "a (b)\r\nX-More: c" }, `seisq/${version} (a \\(b\\)??X-More: c)`],
])("with the variables %j the User-Agent is %s", async (env, expected) => {
  const centre = await startCentre();
  await clientOf(centre, { env }).stations(ALL);
  expect(centre.requests[0].headers["user-agent"]).toBe(expected);
});

test.skipIf(process.platform !== "linux")(
  "a centre that takes a second to accept is reached, although its other address cannot be",
  async () => {
    const server = await startSlowServer();
    onTestFinished(server.stop);
    // Nothing listens at the second address, so it fails at once, as an address without a route does.
    const addresses = ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 }));
    const lookup = vi.spyOn(dns, "lookup").mockImplementation((_host, _options, answer) => answer(null, addresses));
    onTestFinished(() => lookup.mockRestore());
    const client = new FdsnClient(`http://localhost:${server.port}`, { env: {}, policy: { attempts: 1 } });
    const reply = client.stations(ALL);
    setTimeout(server.resume, 500);
    expect((await reply).epochs).toEqual([]);
    expect(lookup).toHaveBeenCalled();
  },
);

describe.each(centresWith("station"))("a station reply of $name that is larger than seisq takes", ({ personality }) => {
  const ids = ["A", "B", "C", "D", "E"].flatMap((station) =>
    ["BHE", "BHN", "BHZ", "HHE", "HHN", "HHZ"].map((channel) => `XX.${station}..${channel}`),
  );
  const epochs = ids.map((id) => fakeChannel(id, T0, 1).epoch);

  test.each([
    ["stations", "text", 0.5],
    ["stations", "xml", 0.5],
    ["channels", "xml", 0.15],
  ] as const)("is asked for by %s (%s)", async (_, format, share) => {
    const centre = await startCentre({ ...personality, epochs });
    const whole = await clientOf(centre).stations(ALL, { format });
    const maxDocumentBytes = Math.floor(whole.documents[0].length * share);
    const parts = await clientOf(centre, { policy: { maxDocumentBytes } }).stations(ALL, { format });
    expect(parts.epochs.map(({ id }) => id)).toEqual(ids);
    expect(parts.epochs).toEqual(whole.epochs);
    expect(parts.documents.length).toBeGreaterThan(1 / share);
  });
});

test("an unknown centre that ignores the keys of a POST is asked by GET for its channels", async () => {
  const epochs = ["XX.A..BHZ", "XX.B..BHZ"].map((id) => fakeChannel(id, T0, 1).epoch);
  const { url } = await startCentre({ ...GEONET, epochs });
  const selections = epochs.map(({ id }) => ({ id, ...span(0, 600) }));
  const reply = await new FdsnClient(url, { env: {} }).stations(selections, { level: "response" });
  expect(reply.epochs.map(({ id }) => id)).toEqual(["XX.A..BHZ", "XX.B..BHZ"]);
});
