// Three days of a made-up network, with what real ones have: a gap, an overlap, an earthquake, a clock
// that loses its lock, and a channel that begins to spike.
import { sdsKey } from "@seisq/archive";
import {
  dateUs,
  DAY_US,
  dayOf,
  formatDay,
  formatTime,
  HOUR_US,
  SECOND_US,
  seededRandom,
  SeisChannel,
  setTimingSpans,
  WAVES,
  type ChannelEpoch,
} from "@seisq/core";
import { csvRow, encodeMseed, encodeStationXml } from "@seisq/formats";
import { firstArrival, gcdist } from "@seisq/quake";
import type { Store } from "@seisq/store";

const RATE_HZ = 20;
const DAYS = 3;
const START_US = dateUs(2024, 3, 1);
const GAIN = 6e8;
const SPIKES = 40;
/** How many times as long as in iasp91 the waves take. */
const SLOWNESS = 1.03;
const QUAKE = { originUs: START_US + DAY_US + 12.5 * HOUR_US, lat: 46.2, lon: -122.19, depthKm: 12 };
const STATIONS = [
  { code: "ALDR", lat: 46.85, lon: -121.76 },
  { code: "BRCH", lat: 45.37, lon: -121.7 },
  { code: "CEDR", lat: 47.8, lon: -123.7 },
];
const COMPONENTS = [
  { code: "Z", azimuth: 0, dip: -90, p: 1, s: 0.8 },
  { code: "N", azimuth: 0, dip: 0, p: 0.4, s: 2.2 },
  { code: "E", azimuth: 90, dip: 0, p: 0.3, s: 1.9 },
];
type Station = (typeof STATIONS)[number];
type Component = (typeof COMPONENTS)[number];

const idOf = (station: Station, { code }: Component): string => `XX.${station.code}..BH${code}`;

const distanceTo = ({ lat, lon }: Station): number => gcdist([QUAKE.lat, QUAKE.lon], [lat, lon]).dist;

/** The sample at which a wave begins. The ground is slower than the model, so a prediction is early, as it often is. */
function onsetOf(station: Station, phase: string): number {
  const travelSeconds = SLOWNESS * firstArrival("iasp91", phase, QUAKE.depthKm, distanceTo(station))!.time;
  return Math.round(((QUAKE.originUs - START_US) / SECOND_US + travelSeconds) * RATE_HZ);
}

/** The onsets as a table of picks. They are not picked but known, so the table gives them no status. */
function pickTable(): string {
  const rows = STATIONS.flatMap((station) =>
    WAVES.map((phase) => [
      "demo1",
      `XX.${station.code}`,
      phase,
      formatTime(START_US + (onsetOf(station, phase) * SECOND_US) / RATE_HZ),
    ]),
  );
  return [["event_id", "station", "phase", "pick_time"], ...rows].map(csvRow).join("");
}

/** Noise through a resonance at the period of the ocean's microseism, and a P and an S wave that ring down. */
function samplesOf(station: Station, component: Component, seed: number): Float32Array {
  const random = seededRandom(seed);
  const samples = new Float32Array((DAYS * DAY_US * RATE_HZ) / SECOND_US);
  const [radius, angle] = [0.99, (2 * Math.PI) / (6 * RATE_HZ)];
  const [feed, damp] = [2 * radius * Math.cos(angle), radius ** 2];
  for (let [index, last, before] = [0, 0, 0]; index < samples.length; index++) {
    const next = feed * last - damp * before + 10 * (random() - 0.5);
    before = last;
    last = next;
    samples[index] = Math.round(next + 60 * (random() - 0.5) + 100 * seed);
  }
  const dist = distanceTo(station);
  for (const [phase, size, frequencyHz] of [
    ["P", component.p, 4],
    ["S", component.s, 2],
  ] as const) {
    const first = onsetOf(station, phase);
    for (let index = 0; index < 120 * RATE_HZ; index++) {
      const seconds = index / RATE_HZ;
      samples[first + index]! += Math.round(
        ((20_000 * size) / dist) *
          Math.exp(-seconds / 9) *
          Math.sin(2 * Math.PI * frequencyHz * seconds) *
          (0.4 + random()),
      );
    }
  }
  return samples;
}

function epochOf(station: Station, component: Component): ChannelEpoch {
  const place = { latitude: station.lat, longitude: station.lon, elevationM: 500 };
  const units = { inputUnits: "m/s", outputUnits: "count" };
  const filter = {
    kind: "poles-zeros",
    domain: "rad/s",
    a0: 1,
    a0FrequencyHz: 1,
    zeros: [
      [0, 0],
      [0, 0],
    ],
    poles: [
      [-0.037, 0.037],
      [-0.037, -0.037],
    ],
  } satisfies NonNullable<ChannelEpoch["response"]>["stages"][number]["filter"];
  const response = {
    ...units,
    sensitivity: GAIN,
    sensitivityFrequencyHz: 1,
    stages: [{ ...units, filter, gain: GAIN, gainFrequencyHz: 1 }],
  };
  const { azimuth, dip } = component;
  return {
    id: idOf(station, component),
    startUs: dateUs(2024, 1, 1),
    rateHz: RATE_HZ,
    ...place,
    depthM: 0,
    azimuth,
    dip,
    site: { ...place, name: "A made-up site" },
    response,
  };
}

/** What goes wrong on the last day. */
function addFaults(channel: SeisChannel): void {
  const { id, segments } = channel;
  const lastDayUs = START_US + (DAYS - 1) * DAY_US;
  setTimingSpans(channel, [
    { startUs: START_US, endUs: lastDayUs, percent: 100 },
    { startUs: lastDayUs, endUs: lastDayUs + DAY_US, percent: id.startsWith("XX.CEDR.") ? 20 : 100 },
  ]);
  const { samples } = segments[0]!;
  for (let spike = 1; id === "XX.BRCH..BHE" && spike <= SPIKES; spike++)
    samples[samples.length - spike * 1700 * RATE_HZ]! += 9000;
}

/** The hours of a day that a channel's file holds. */
function piecesOf(id: string, day: number): [from: number, to: number][] {
  if (id === "XX.BRCH..BHZ" && day === 0)
    return [
      [0, 6],
      [7.5, 24],
    ];
  return id === "XX.CEDR..BHN" && day === 2
    ? [
        [0, 10],
        [9.75, 24],
      ]
    : [[0, 24]];
}

const JOBS = {
  "job.yaml": `# Whole days: merged, filtered and turned into ground velocity.
source:
  files: sds/
metadata: stations.xml
end: ${formatDay(dayOf(START_US) + DAYS)} # Without an end, the stations would be due until yesterday.
steps:
  - detrend
  - taper: { maxSeconds: 10 }
  - removeResponse: { to: velocity, preFilter: [0.5, 1, 8, 9] }
products: [psd, quality]
alerts: true
output: archive/
`,
  "events.yaml": `# A window around the earthquake's P wave at each station, as a training set.
source:
  archive: archive/
events:
  catalog: [quakes.csv, picks.csv]
  picksOnly: true
  window: { anchor: P, before: 10, after: 50, jitter: 5 }
output: windows/
export: { format: seisbench, to: dataset/ }
`,
};

/** Writes some texts by their keys. Those that are there already may have been edited, and stay. */
export async function putUnlessThere(store: Store, texts: Readonly<Record<string, string>>): Promise<void> {
  for (const [key, text] of Object.entries(texts))
    if (!(await store.head(key))) await store.put(key, [Buffer.from(text)]);
}

/** Writes the data and the job files. */
export async function writeDemo(store: Store): Promise<void> {
  const texts = {
    ...JOBS,
    "stations.xml": encodeStationXml(
      STATIONS.flatMap((station) => COMPONENTS.map((component) => epochOf(station, component))),
    ),
    "picks.csv": pickTable(),
    "quakes.csv": `id,time,latitude,longitude,depth,magnitude\ndemo1,${formatTime(QUAKE.originUs)},${QUAKE.lat},${QUAKE.lon},${QUAKE.depthKm},4.2\n`,
  };
  await putUnlessThere(store, texts);
  let seed = 0;
  for (const station of STATIONS) {
    for (const component of COMPONENTS) {
      const id = idOf(station, component);
      const whole = new SeisChannel({ id, fs: RATE_HZ, startUs: START_US, x: samplesOf(station, component, ++seed) });
      addFaults(whole);
      for (let day = 0; day < DAYS; day++) {
        const at = (hour: number): number => START_US + day * DAY_US + hour * HOUR_US;
        const pieces = piecesOf(id, day).map(([from, to]) => whole.cut({ startUs: at(from), endUs: at(to) }));
        await store.put(`sds/${sdsKey(id, dayOf(at(0)))}`, [encodeMseed(pieces)]);
      }
    }
  }
}
