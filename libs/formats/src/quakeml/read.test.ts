import { expect, test } from "vitest";
import { readContents } from "../read.js";
import { encodeQuakeMl } from "./write.js";

const read = (text) => readContents(Buffer.from(text), { file: "q.xml" });
const catalog = (...events) =>
  read(
    `<quakeml><eventParameters>${events.map((body, at) => `\n<event publicID="smi:abc/${at}">${body}</event>`).join("")}</eventParameters></quakeml>`,
  );
const value = (name, text) => `<${name}><value>${text}</value></${name}>`;
const origin = (lat, more = "") =>
  `<origin publicID="o${lat}">${value("time", "2020-01-01T00:00:00Z")}${value("latitude", lat)}${value("longitude", 0)}${more}</origin>`;
const magnitude = (mag, type, originId = "") =>
  `<magnitude publicID="m${mag}">${value("mag", mag)}<type>${type}</type><originID>${originId}</originID></magnitude>`;
const mechanism = (mrr, fit) =>
  `<focalMechanism publicID="f${mrr}"><momentTensor><derivedOriginID>o${mrr}</derivedOriginID><tensor>${value("Mrr", mrr)}</tensor><varianceReduction>${fit}</varianceReduction></momentTensor></focalMechanism>`;
const pick = (id, time, more = "") =>
  `<pick publicID="${id}">${value("time", time)}<waveformID networkCode="XX" stationCode="${id}" locationCode="--"/><phaseHint>P</phaseHint>${more}</pick>`;

const SOLUTIONS =
  [1, 2, 3].map((lat) => origin(lat)).join("") +
  magnitude(1, "mb") +
  magnitude(2, "Mw", "o2") +
  magnitude(3, "Mww") +
  magnitude(4, "ML");
const TENSORS = mechanism(3, 50) + mechanism(2, 90);

test.each([
  ["the first origin and the last moment magnitude", "", [1, 3, undefined]],
  ["the best-fitting tensor, with its origin and magnitude", TENSORS, [2, 2, 2]],
  ["the preferred mechanism", `${TENSORS}<preferredFocalMechanismID>f3</preferredFocalMechanismID>`, [3, 3, 3]],
  [
    "the preferred ones",
    `${TENSORS}<preferredOriginID>o1</preferredOriginID><preferredMagnitudeID>m4</preferredMagnitudeID>`,
    [1, 4, 2],
  ],
  ["the next rule where an id leads nowhere", "<preferredOriginID>gone</preferredOriginID>", [1, 3, undefined]],
])("takes %s", async (_, more, expected) => {
  const [{ hdr, source }] = (await catalog(SOLUTIONS + more)).events;
  expect([hdr.loc.lat, hdr.mag.val, source.mt[0]]).toEqual(expected);
});

test("the origin's picks come first and are named by its arrivals; faults cost only their own piece", async () => {
  const arrival = "<arrival><pickID>B</pickID><phase>Pn</phase><timeResidual>0.5</timeResidual></arrival>";
  const time = "2020-01-01T00:00:05Z";
  const picks =
    pick("A", time) +
    pick("B", time) +
    pick("C", "soon") +
    pick("D", time, "<evaluationStatus>rejected</evaluationStatus>");
  const { events, findings } = await catalog(origin(1, arrival) + picks, origin("north"));
  const timeUs = Date.parse(time) * 1000;
  expect(events.map((event) => event.picks)).toEqual([
    [
      { id: "XX.B..", phase: "Pn", timeUs, residualSeconds: 0.5, isUsed: true },
      { id: "XX.A..", phase: "P", timeUs, isUsed: false },
    ],
  ]);
  expect(findings.map(({ message }) => message).join("\n")).toMatch(
    /line 2: .*the pick is.*\n.*rejected.*\n.*line 3: .*the event is/,
  );
});

test("text stays text when written, and a plain id becomes a resource id", async () => {
  const { events } = await read('id,time,lat,lon,place\nus 1,2020-01-01T00:00:00,1,2,"</text> & <b>"');
  const [{ publicId, hdr }] = (await read(encodeQuakeMl(events))).events;
  expect([publicId, hdr.misc.get("place")]).toEqual(["smi:local/event/us~201", "</text> & <b>"]);
});
