// Objects with made-up content, for tests. The same seed gives the same object.
import {
  dateUs,
  EQLoc,
  EQMag,
  EventChannel,
  EventTraceData,
  fctoresp,
  GeoLoc,
  PhaseCat,
  SECOND_US,
  seededRandom,
  SeisChannel,
  SeisData,
  SeisEvent,
  SeisHdr,
  SeisPha,
  SeisSrc,
  SourceTime,
  type MiscValue,
  type Segment,
} from "@seisq/core";
import { distaz } from "@seisq/quake";
import { getbandcode } from "./codes.js";

/** Options that every random generator accepts. */
export interface RandomOptions {
  /** An integer. Without a seed, each call returns a different object. */
  readonly seed?: number;
}

/** Options of {@link randSeisData} and {@link randSeisEvent}. */
export interface RandomDataOptions extends RandomOptions {
  /** The number of channels; from 8 to 24 by default. */
  readonly n?: number;
  /** The fraction of the channels after the first that are irregularly sampled; 0.2 by default. */
  readonly c?: number;
  /** The minimum fraction of the channels after the first that are seismic; 0.6 by default. */
  readonly s?: number;
}

const SEISMIC = [
  ["H", "m/s"],
  ["L", "m/s"],
  ["N", "m/s2"],
] as const;
const OTHERS = [
  ["D", "Pa"],
  ["K", "Cel"],
  ["A", "rad"],
  ["S", "m/m"],
] as const;

class RandomGenerator {
  readonly next: () => number;

  constructor({ seed = Math.floor(Math.random() * 2 ** 31) }: RandomOptions) {
    this.next = seededRandom(seed);
  }

  between = (min: number, max: number): number => min + (max - min) * this.next();
  integer = (min: number, max: number): number => Math.floor(this.between(min, max + 1));
  pick = <T>(items: ArrayLike<T>): T => items[this.integer(0, items.length - 1)]!;
  word = (length: number): string => Array.from({ length }, () => this.pick("ABCDEFGHIJKLMNOPQRSTUVWXYZ")).join("");
  numbers = (length: number, size = 1): number[] => Array.from({ length }, () => this.between(-size, size));
  timeUs = (): number => dateUs(this.integer(1990, 2024), 1, this.integer(1, 365)) + this.integer(0, 86_399_999) * 1000;

  notesAndMisc(): { notes: string[]; misc: Map<string, MiscValue> } {
    const values = [
      () => this.word(12),
      this.next,
      () => BigInt(this.integer(0, 1e9)),
      () => Float32Array.from(this.numbers(5)),
      () => [this.word(3), this.word(7)],
    ];
    return {
      notes: Array.from({ length: this.integer(1, 4) }, () => this.word(30)),
      misc: new Map(Array.from({ length: this.integer(2, 8) }, () => [this.word(6), this.pick(values)()])),
    };
  }

  segments(fs: number, fromUs: number): Segment[] {
    let startUs = fromUs;
    return Array.from({ length: fs > 0 ? this.integer(2, 6) : this.integer(10, 100) }, () => {
      const segment = { startUs, samples: Float32Array.from(this.numbers(fs > 0 ? this.integer(200, 5000) : 1, 1000)) };
      startUs += Math.round(
        (fs > 0 ? (segment.samples.length + this.integer(2, 500)) / fs : this.between(1, 3600)) * SECOND_US,
      );
      return segment;
    });
  }

  channel(isIrregular: boolean, isSeismic: boolean, startUs = this.timeUs()): SeisChannel {
    const fs = isIrregular && !isSeismic ? 0 : this.pick([1, 10, 20, 40, 50, 100, 200]);
    const [code, units] = this.pick(isSeismic ? SEISMIC : fs > 0 ? [...SEISMIC, ...OTHERS] : OTHERS);
    const fc = this.pick([1 / 120, 1 / 30, 1, 4.5]);
    const component = this.pick("ZNE");
    const id = `${this.word(2)}.${this.word(this.integer(3, 5))}.${this.pick(["", "00", "10"])}.${fs > 0 ? getbandcode(fs, { fc }) : "O"}${code}${component}`;
    const loc = new GeoLoc({
      lat: this.between(-89, 89),
      lon: this.between(-180, 180),
      el: this.integer(0, 3000),
      az: component === "E" ? 90 : 0,
      inc: component === "Z" ? 0 : 90,
    });
    return new SeisChannel({
      id,
      name: this.word(10),
      fs,
      units,
      loc,
      gain: 10 ** this.between(3, 9),
      resp: fctoresp(fc),
      src: "random",
      ...this.notesAndMisc(),
      segments: this.segments(fs, startUs),
    });
  }

  channels({ n = this.integer(8, 24), c = 0.2, s = 0.6 }: RandomDataOptions, startUs?: number): SeisChannel[] {
    return Array.from({ length: n }, (_, index) =>
      this.channel(index > 0 && index >= n - Math.round(c * (n - 1)), index <= Math.round(s * (n - 1)), startUs),
    );
  }

  phases(): PhaseCat {
    const phase = (): SeisPha =>
      new SeisPha({
        tt: this.between(1, 1200),
        amp: this.next(),
        res: this.between(-1, 1),
        unc: this.next(),
        pol: this.pick("UD "),
        qual: this.pick("ie0123"),
      });
    return new PhaseCat(
      Array.from({ length: this.integer(3, 8) }, () => [
        this.pick(["P", "pP", "PP", "PcP", "PKP", "S", "sS", "ScS", "SKS"]),
        phase(),
      ]),
    );
  }

  header(): SeisHdr {
    const loc = new EQLoc({
      lat: this.between(-89, 89),
      lon: this.between(-180, 180),
      dep: this.between(0, 650),
      rms: this.next(),
      gap: this.between(10, 300),
      nst: this.integer(4, 200),
    });
    const mag = new EQMag({
      val: this.integer(4, 34) / 4,
      scale: this.pick(["Mw", "ML", "mb"]),
      nst: this.integer(3, 60),
    });
    return new SeisHdr({
      id: String(this.integer(1, 1e8)),
      ot: this.timeUs(),
      loc,
      mag,
      int: { value: this.integer(1, 10), scale: "MMI" },
      typ: "earthquake",
      src: "random",
      ...this.notesAndMisc(),
    });
  }

  source(eid = String(this.integer(1, 1e8))): SeisSrc {
    const m0 = 10 ** this.between(12, 21);
    const st = new SourceTime({ desc: "triangle", dur: this.between(1, 30), rise: this.next(), decay: this.next() });
    const pax = { rows: 3, columns: 3, values: this.numbers(9, 90) };
    const planes = { rows: 3, columns: 2, values: this.numbers(6, 90) };
    return new SeisSrc({
      id: this.word(8),
      eid,
      m0,
      mt: this.numbers(6, m0),
      dm: this.numbers(6, m0 / 50).map(Math.abs),
      npol: this.integer(6, 80),
      gap: this.between(10, 300),
      pax,
      planes,
      st,
      src: "random",
      ...this.notesAndMisc(),
    });
  }
}

/** A random channel with gaps. `c` makes it irregularly sampled. `s` makes it seismic, and overrides `c`. */
export const randSeisChannel = (options: RandomOptions & { c?: boolean; s?: boolean } = {}): SeisChannel =>
  new RandomGenerator(options).channel(!!options.c, !!options.s);

/** Random channels of all kinds. The first is always seismic. */
export const randSeisData = (options: RandomDataOptions = {}): SeisData =>
  new SeisData(new RandomGenerator(options).channels(options));

/** A random phase catalogue. */
export const randPhaseCat = (options: RandomOptions = {}): PhaseCat => new RandomGenerator(options).phases();

/** A random event header. */
export const randSeisHdr = (options: RandomOptions = {}): SeisHdr => new RandomGenerator(options).header();

/** A random event source. */
export const randSeisSrc = (options: RandomOptions = {}): SeisSrc => new RandomGenerator(options).source();

/** A random event with its source and channels. */
export function randSeisEvent(options: RandomDataOptions = {}): SeisEvent {
  const generator = new RandomGenerator(options);
  const hdr = generator.header();
  const channels = generator
    .channels(options, hdr.ot)
    .map((channel) => new EventChannel({ ...channel, pha: generator.phases() }));
  return distaz(new SeisEvent({ hdr, source: generator.source(hdr.id), data: new EventTraceData(channels) }));
}
