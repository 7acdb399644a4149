// Days of a network at 0.1 Hz, with storms, earthquakes and faults.
import { formatDay, SeisChannel, setTimingSpans } from "@seisq/core";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { at, DAY0, Project, records, sensorEpoch } from "../jobs/kit.js";

export * from "../jobs/kit.js";

const RATE_HZ = 0.1;
const LENGTH = 8640;

export const dateOf = (day: number) => formatDay(DAY0 + day);

export interface Day {
  samples: Float32Array;
  timingQuality: number;
}

/** Each turns a healthy day into a faulty one. */
export const FAULTS = {
  flat: ({ samples }: Day) => samples.fill(0),
  stuck: ({ samples }: Day) => samples.set(samples.map((value) => 4_000_000 + (value & 1))),
  spiking: ({ samples }: Day) =>
    samples.set(samples.map((value, index) => (index % 300 === 150 ? 2 ** 23 - 1 : value))),
  noisy: ({ samples }: Day) => samples.set(samples.map((value) => 30 * value)),
  badlyTimed: (day: Day) => (day.timingQuality = 0),
};

/** An hour of waves that begin at once, a thousand times as large as the noise. */
export function shake({ samples }: Day) {
  for (let index = 0; index < 360; index++)
    samples[4000 + index] += Math.round(2e5 * Math.exp(-index / 60) * Math.cos(index));
}

export const epochOf = (id: string, more = {}) => {
  const station = Number(/\d+/.exec(id)?.[0] ?? 0);
  const place = { latitude: 46 + (station ** 3 % 23) / 11, longitude: -122 + station / 7 };
  return { ...sensorEpoch(id, 6e8, RATE_HZ), ...place, ...more };
};

export class Network extends Project {
  constructor(job = {}) {
    super({ alerts: true, store: false, ...job });
  }

  /** Writes one day of a channel. The weather changes its noise by up to 10 dB. */
  day(id: string, day: number, ...changes: ((day: Day) => unknown)[]) {
    const seed = [...id].reduce((sum, letter) => (31 * sum + letter.charCodeAt(0)) % 1e6, 0);
    const made = {
      samples: noiseCounts(LENGTH, 100 * seed + day, 200 * 10 ** (seededRandom(day + 1)() / 2)),
      timingQuality: 95,
    };
    for (const change of changes) change(made);
    const channel = new SeisChannel({ id, fs: RATE_HZ, startUs: at(day), x: made.samples });
    setTimingSpans(channel, [{ startUs: at(day), endUs: at(day + 1), percent: made.timingQuality }]);
    return this.write(this.sds(id, day), records(channel, { recordLength: 4096 }));
  }

  /** Writes healthy days, from the first on. */
  healthy(ids: string[], days: number) {
    for (const id of ids) for (let day = 0; day < days; day++) this.day(id, day);
    return this;
  }

  table(name: string, output = this.job.output as string) {
    return this.command("report", output, "--table", name);
  }

  /** The open alerts, as in "dead XX.S01..VHZ". */
  async alerts(output?: string) {
    return (await this.table("alerts", output)).map(({ kind, id }) => `${kind} ${id}`);
  }
}
