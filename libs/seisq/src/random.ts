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

/** What every random object takes. */
export interface RandomOptions {
  /** A whole number. Without one, each call gives another object. */
  readonly seed?: number;
}

/** Options of {@link randSeisData} and {@link randSeisEvent}. */
export interface RandomDataOptions extends RandomOptions {
  /** The number of channels; from 8 to 24 by default. */
  readonly n?: number;
  /** The share of channels after the first that are irregularly sampled; 0.2 by default. */
  readonly c?: number;
  /** The share of them that are sure to be seismic; 0.6 by default. */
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

class Dice {
  readonly next: () => number;

  constructor({ seed = Math.floor(Math.random() * 2 ** 31) }: RandomOptions) {
    this.next = seededRandom(seed);
  }

  between = (least: number, most: number): number => least + (most - least) * this.next();
  whole = (least: number, most: number): number => Math.floor(this.between(least, most + 1));
  pick = <T>(items: ArrayLike<T>): T => items[this.whole(0, items.length - 1)]!;
  word = (length: number): string => Array.from({ length }, () => this.pick("ABCDEFGHIJKLMNOPQRSTUVWXYZ")).join("");
  numbers = (length: number, size = 1): number[] => Array.from({ length }, () => this.between(-size, size));
  timeUs = (): number => dateUs(this.whole(1990, 2024), 1, this.whole(1, 365)) + this.whole(0, 86_399_999) * 1000;

  junk(): { notes: string[]; misc: Map<string, MiscValue> } {
    const values = [
      () => this.word(12),
      this.next,
      () => BigInt(this.whole(0, 1e9)),
      () => Float32Array.from(this.numbers(5)),
      () => [this.word(3), this.word(7)],
    ];
    return {
      notes: Array.from({ length: this.whole(1, 4) }, () => this.word(30)),
      misc: new Map(Array.from({ length: this.whole(2, 8) }, () => [this.word(6), this.pick(values)()])),
    };
  }

  segments(fs: number, fromUs: number): Segment[] {
    let startUs = fromUs;
    return Array.from({ length: fs > 0 ? this.whole(2, 6) : this.whole(10, 100) }, () => {
      const segment = { startUs, samples: Float32Array.from(this.numbers(fs > 0 ? this.whole(200, 5000) : 1, 1000)) };
      startUs += Math.round(
        (fs > 0 ? (segment.samples.length + this.whole(2, 500)) / fs : this.between(1, 3600)) * SECOND_US,
      );
      return segment;
    });
  }

  channel(isIrregular: boolean, isSeismic: boolean, startUs = this.timeUs()): SeisChannel {
    const fs = isIrregular && !isSeismic ? 0 : this.pick([1, 10, 20, 40, 50, 100, 200]);
    const [code, units] = this.pick(isSeismic ? SEISMIC : fs > 0 ? [...SEISMIC, ...OTHERS] : OTHERS);
    const fc = this.pick([1 / 120, 1 / 30, 1, 4.5]);
    const component = this.pick("ZNE");
    const id = `${this.word(2)}.${this.word(this.whole(3, 5))}.${this.pick(["", "00", "10"])}.${fs > 0 ? getbandcode(fs, { fc }) : "O"}${code}${component}`;
    const loc = new GeoLoc({
      lat: this.between(-89, 89),
      lon: this.between(-180, 180),
      el: this.whole(0, 3000),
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
      ...this.junk(),
      segments: this.segments(fs, startUs),
    });
  }

  channels({ n = this.whole(8, 24), c = 0.2, s = 0.6 }: RandomDataOptions, startUs?: number): SeisChannel[] {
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
      Array.from({ length: this.whole(3, 8) }, () => [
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
      nst: this.whole(4, 200),
    });
    const mag = new EQMag({ val: this.whole(4, 34) / 4, scale: this.pick(["Mw", "ML", "mb"]), nst: this.whole(3, 60) });
    return new SeisHdr({
      id: String(this.whole(1, 1e8)),
      ot: this.timeUs(),
      loc,
      mag,
      int: { value: this.whole(1, 10), scale: "MMI" },
      typ: "earthquake",
      src: "random",
      ...this.junk(),
    });
  }

  source(eid = String(this.whole(1, 1e8))): SeisSrc {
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
      npol: this.whole(6, 80),
      gap: this.between(10, 300),
      pax,
      planes,
      st,
      src: "random",
      ...this.junk(),
    });
  }
}

/** A channel with gaps. `c` makes it irregularly sampled; `s` makes it seismic, and wins over `c`. */
export const randSeisChannel = (options: RandomOptions & { c?: boolean; s?: boolean } = {}): SeisChannel =>
  new Dice(options).channel(!!options.c, !!options.s);

/** Channels of all kinds. The first is always seismic. */
export const randSeisData = (options: RandomDataOptions = {}): SeisData =>
  new SeisData(new Dice(options).channels(options));

/** Some phases. */
export const randPhaseCat = (options: RandomOptions = {}): PhaseCat => new Dice(options).phases();

/** An event's header. */
export const randSeisHdr = (options: RandomOptions = {}): SeisHdr => new Dice(options).header();

/** An event's source. */
export const randSeisSrc = (options: RandomOptions = {}): SeisSrc => new Dice(options).source();

/** An event with its source and channels. */
export function randSeisEvent(options: RandomDataOptions = {}): SeisEvent {
  const dice = new Dice(options);
  const hdr = dice.header();
  const channels = dice
    .channels(options, hdr.ot)
    .map((channel) => new EventChannel({ ...channel, pha: dice.phases() }));
  return distaz(new SeisEvent({ hdr, source: dice.source(hdr.id), data: new EventTraceData(channels) }));
}
