// A small project for the model-based test. Its samples come in pieces: one channel on half a day. All samples of a
// piece have one value, which tells its version and the gain that it was divided by.
import { eventFiles, readEvent, reportRows } from "@seisq/archive";
import { groupBy, joinSegments, SeisChannel } from "@seisq/core";
import { encodeQuakeMl, readContents } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { eventually, kill, startSeisq } from "@seisq/test-support";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { whiteNoise } from "../correlation/kit.js";
import { FakeCentre } from "../fakes/centre.js";
import { at, DAY, DAY0, EVENTS, N, Project, quake, records, sensorEpoch, Z } from "../trust/kit.js";

export const KINDS = ["day", "event", "fdsn"] as const;
export interface Variant {
  readonly kind: (typeof KINDS)[number];
  readonly hasOutputs: boolean;
  /** The job has one more output, which correlates; see noise.ts. */
  readonly correlates?: boolean;
}
export const IDS = [Z, N];
export const DAYS = [0, 1, 2];
const RATE = 0.01;
export const PIECE_SAMPLES = (RATE * DAY) / 2;
const WINDOW_SAMPLES = RATE * (EVENTS.window.before + EVENTS.window.after);

export const twinOf = (id: string) => `XX.TWIN${IDS.indexOf(id)}..BHZ`;
export const NOISE_STACKS = ["all", "2d"];
const CORRELATE = {
  auto: true,
  windowSeconds: DAY / 8,
  stepSeconds: DAY / 8,
  maxLagSeconds: 10 / RATE,
  stacks: NOISE_STACKS,
  dvv: { lagSeconds: [200, 900] },
};

export interface Piece {
  readonly id: string;
  readonly day: number;
  readonly half: number;
}
export const PIECES: Piece[] = IDS.flatMap((id) => DAYS.flatMap((day) => [0, 1].map((half) => ({ id, day, half }))));
export const nameOf = ({ id, day, half }: Piece) => `${id} ${day} ${half}`;
/** Each half of a day has an event in its middle. */
export const eventOf = ({ day, half }: Omit<Piece, "id">) => `e${day}${half}`;

/** The value of each piece, by its name. */
export type Values = Map<string, number>;

/** What a run can read at one moment. */
export interface Inputs {
  readonly samples: Values;
  /** A channel without a gain has no metadata. */
  readonly gains: Readonly<Record<string, number | undefined>>;
  readonly events: ReadonlySet<string>;
  readonly isWhole: boolean;
}

export interface Scope {
  readonly id?: string;
  readonly day?: number;
}

export interface RunOptions extends Scope {
  readonly prune: boolean;
}

export interface Interruption {
  readonly inThread: boolean;
  /** From 0 to 1: how far into the run. */
  readonly when: number;
}

export interface StartedRun extends ReturnType<typeof startSeisq> {
  readonly options: RunOptions;
  /** The place in the history of the inputs at its start. */
  readonly since: number;
}

/** Throws if a piece is there only in part, or has samples of two versions. */
function valuesOf(channels: SeisChannel[], length: number): Values {
  const values: Values = new Map();
  const byId = groupBy(channels, ({ id }) => id);
  for (const piece of PIECES) {
    const span = { startUs: at(piece.day + piece.half / 2), endUs: at(piece.day + (piece.half + 1) / 2) };
    const segments = (byId.get(piece.id) ?? []).flatMap((channel) => channel.cut(span).segments);
    const samples = joinSegments(segments, RATE).flatMap((segment) => [...segment.samples]);
    if (samples.length === 0) continue;
    if (samples.length !== length || new Set(samples).size > 1) throw new Error(`${nameOf(piece)} holds ${samples}`);
    values.set(nameOf(piece), samples[0]);
  }
  return values;
}

/** The channels of the files in a folder that can be read. */
async function channelsIn(location: string, isWanted: (key: string) => boolean): Promise<SeisChannel[][]> {
  const store = openStore(location);
  const files: SeisChannel[][] = [];
  for (const key of (await store.keys("")).filter(isWanted)) {
    const got = await store.get(key);
    files.push(
      await readContents(got.bytes, { file: key }).then(
        ({ channels }) => channels,
        () => [],
      ),
    );
  }
  return files;
}

let worlds = 0;

export class World {
  readonly kind: (typeof KINDS)[number];
  readonly project: Project;
  /** The version of each piece in the source or, in an fdsn job, at the centre. */
  readonly versions: Values = new Map();
  /** By the name of a piece: how its records are spoiled. */
  readonly damage = new Map<string, "payloads" | "headers">();
  readonly gains: Record<string, number | undefined> = { [Z]: 1, [N]: 1 };
  readonly events = new Set(PIECES.map(eventOf));
  readonly history: Inputs[] = [];
  /** By the name of a piece: the oldest place in the history that the archive may still show. */
  readonly floors = new Map<string, number>();
  frozen: StartedRun | undefined;
  /** Every file has its row: no run was killed, and the account was not deleted, since a whole run last ended. */
  isAccountWhole = false;
  #centre: FakeCentre | undefined;
  #latestVersion = 0;
  readonly #isOnS3: boolean;
  /** The job's other outputs. The first of them stands before the one that the model checks after every command. */
  readonly otherOutputs: { output: string }[];
  readonly noiseOutput: { output: string } | undefined;

  /** With `s3Env` the archive and its export lie on S3. */
  constructor({ kind, hasOutputs, correlates }: Variant, s3Env: Record<string, string> | undefined) {
    this.kind = kind;
    this.#isOnS3 = !!s3Env;
    this.project = new Project({
      steps: ["unscale", { module: { path: "same.mjs", marginSeconds: 300 } }],
      ...(kind === "event" && { events: EVENTS }),
    });
    const home = s3Env ? `s3://seisq/model-${process.pid}-${worlds++}` : this.project.folder;
    Object.assign(this.project.job, { output: `${home}/out`, export: { format: "mseed", to: `${home}/copy` } });
    this.project.write("same.mjs", "export default () => {};").env = s3Env ?? {};
    const others = [
      { output: `${home}/counts`, ...(kind !== "event" && { channels: Z }) },
      {
        output: `${home}/scaled`,
        steps: ["unscale", "demean"],
        ...(kind !== "event" && { products: ["psd"], alerts: true }),
      },
    ];
    this.otherOutputs = hasOutputs ? others : [];
    const noise = {
      output: `${home}/noise`,
      channels: IDS.map(twinOf),
      steps: ["unscale"],
      store: false,
      correlate: CORRELATE,
    };
    this.noiseOutput = correlates ? noise : undefined;
    if (correlates) this.project.job.exclude = IDS.map(twinOf);
  }

  /** Writes the job file. Its only output is the one that the model checks, unless it has `outputs`. */
  #writeJob(): void {
    const [before, ...after] = [...this.otherOutputs, ...(this.noiseOutput ? [this.noiseOutput] : [])];
    const { output, steps, exclude, export: copy } = this.project.job;
    const outputs = [before, { output, steps, exclude, export: copy }, ...after];
    this.project.file(
      before ? { output: undefined, steps: undefined, exclude: undefined, export: undefined, outputs } : {},
    );
  }

  get output() {
    return this.project.job.output as string;
  }

  get exportTo() {
    return (this.project.job.export as { to: string }).to;
  }

  get archive() {
    return this.project.archive;
  }

  async open(): Promise<void> {
    if (this.kind === "fdsn") {
      this.#centre = await FakeCentre.start({ epochs: IDS.map((id) => sensorEpoch(id, 1, RATE)) });
      const source = { fdsn: this.#centre.url, raw: "in" };
      Object.assign(this.project.job, { source, channels: "XX.*.*.*", start: "2021-12-30", end: "2022-01-02" });
    }
    for (const piece of PIECES) this.renew(piece);
    this.writeMetadata();
    this.writeCatalogue();
    await this.noteInputs();
  }

  async close(): Promise<void> {
    if (this.frozen) await kill(this.frozen.child);
    await this.#centre?.close();
    rmSync(this.project.folder, { recursive: true });
  }

  /** Gives a piece new samples. A centre never changes those that it has given out. */
  renew(piece: Piece): void {
    this.versions.set(
      nameOf(piece),
      this.#centre ? 1 + PIECES.findIndex((each) => nameOf(each) === nameOf(piece)) : ++this.#latestVersion,
    );
    this.damage.delete(nameOf(piece));
    this.writeSource(piece);
  }

  #recordsOf(piece: Piece, id = piece.id): Uint8Array[] {
    const version = this.versions.get(nameOf(piece));
    if (version === undefined) return [];
    // Versions are odd numbers and gains are powers of two, so no value can be mistaken for another.
    const value = 2 * version + 1;
    const x = id === piece.id ? new Float32Array(PIECE_SAMPLES).fill(value) : whiteNoise(PIECE_SAMPLES, value);
    // Damage is placed by the byte, so a piece must be one record.
    const channel = new SeisChannel({ id, fs: RATE, startUs: at(piece.day + piece.half / 2), x });
    const bytes = records(channel, id === piece.id ? {} : { recordLength: 2048 });
    const damage = this.damage.get(nameOf(piece));
    return [damage ? bytes.fill(0, damage === "payloads" ? 64 : 0) : bytes];
  }

  /** Writes the file that a piece lies in. */
  writeSource({ id, day }: Omit<Piece, "half">): void {
    if (this.#centre) return void (this.#centre.settings.records = PIECES.flatMap((piece) => this.#recordsOf(piece)));
    for (const own of this.#withTwin(id)) {
      const bytes = Buffer.concat([0, 1].flatMap((half) => this.#recordsOf({ id, day, half }, own)));
      if (bytes.length > 0) this.project.write(this.project.sds(own, day), bytes);
      else rmSync(this.project.path(this.project.sds(own, day)), { force: true });
    }
  }

  #withTwin(id: string): string[] {
    return this.noiseOutput ? [id, twinOf(id)] : [id];
  }

  writeMetadata(): void {
    const described = IDS.flatMap((id) =>
      this.gains[id] ? this.#withTwin(id).map((own) => sensorEpoch(own, this.gains[id], RATE)) : [],
    );
    this.project.metadata(sensorEpoch("XX.OTHER..BHZ", 1, RATE), ...described);
  }

  writeCatalogue(): void {
    const listed = PIECES.filter((piece) => piece.id === Z && this.events.has(eventOf(piece)));
    this.project.write(
      "quakes.xml",
      encodeQuakeMl(listed.map((piece) => quake(eventOf(piece), at(piece.day + piece.half / 2 + 0.25)))),
    );
  }

  /** Adds the inputs as they are now to the history. */
  async noteInputs(): Promise<Inputs> {
    const samples = valuesOf(
      (await channelsIn(this.project.path("in"), (key) => key.includes(".D."))).flat(),
      PIECE_SAMPLES,
    );
    // Records whose payloads are damaged give no samples, but they show that the source is not an unmounted disk.
    const hasRecords = samples.size > 0 || this.damage.size > 0;
    const isWhole = hasRecords && ![...this.damage.values()].includes("headers");
    this.history.push({ samples, gains: { ...this.gains }, events: new Set(this.events), isWhole });
    return this.history.at(-1);
  }

  get #storedLength() {
    return this.kind === "event" ? WINDOW_SAMPLES : PIECE_SAMPLES;
  }

  async archived(): Promise<Values> {
    const { archive } = this;
    const channels: SeisChannel[] = [];
    for await (const file of archive.files()) channels.push(...(await archive.readFile(file)));
    for (const { key } of await eventFiles(archive.store)) channels.push(...(await readEvent(archive, key)).data);
    return valuesOf(channels, this.#storedLength);
  }

  async exported(): Promise<Values> {
    return valuesOf((await channelsIn(this.exportTo, (key) => key.endsWith(".mseed"))).flat(), this.#storedLength);
  }

  /** The pieces in the files that a run has superseded, whether or not it has set them aside yet. */
  async superseded(): Promise<string[]> {
    const files = await channelsIn(this.output, (key) => /\.(seis|superseded)$/.test(key));
    return files.flatMap((channels) => [...valuesOf(channels, this.#storedLength).keys()]);
  }

  /** The row that speaks for a piece, by the piece's name. */
  async rows() {
    const rows = [...reportRows(await this.archive.account())];
    const rowOf = (piece: Piece) => {
      if (this.kind !== "event")
        return rows.find(({ id, day }) => id === piece.id && Date.parse(day) / 1000 / DAY === DAY0 + piece.day);
      const own = rows.filter(({ event }) => event === eventOf(piece));
      return (
        own.find(({ id, state }) => id === "" && state !== "absent") ??
        own.find(({ id }) => id === piece.id) ??
        own.find(({ id }) => id === "")
      );
    };
    return new Map(PIECES.map((piece) => [nameOf(piece), rowOf(piece)]));
  }

  /** An event job cannot be narrowed to channels. */
  covers({ id, day }: Scope, piece: Piece): boolean {
    return (id === undefined || this.kind === "event" || id === piece.id) && (day === undefined || day === piece.day);
  }

  start(options: RunOptions, env = {}): StartedRun {
    const { id, day, prune } = options;
    const date = (days: number) => new Date(at(days) / 1000).toISOString();
    const flags = [
      ...(id !== undefined && this.kind !== "event" ? ["--channels", this.#withTwin(id).join()] : []),
      ...(day === undefined ? [] : ["--start", date(day), "--end", date(day + 1)]),
      ...(prune ? ["--prune"] : []),
      ...(this.#centre ? ["--recheck"] : []),
    ];
    if (!existsSync(this.project.path("job.json"))) this.#writeJob();
    const run = startSeisq(["run", this.project.path("job.json"), "--threads", "1", "--json", ...flags], {
      env: { ...this.project.env, ...env },
    });
    return { ...run, options, since: this.history.length - 1 };
  }

  /** Starts a run and waits until it has signalled itself, or has ended before it came so far. */
  async interrupt(options: RunOptions, signal: string, { inThread, when }: Interruption) {
    const marker = this.project.path("interrupted");
    rmSync(marker, { force: true });
    const steps = (inThread ? 3 : 45) * (this.#isOnS3 ? 2 : 1) * (this.noiseOutput ? 3 : 1);
    const run = this.start(options, {
      NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "interrupt.cjs"))}`,
      SEISQ_TEST_INTERRUPT: JSON.stringify({ signal, inThread, marker, count: Math.floor(when * steps) }),
    });
    await eventually("the run", () => existsSync(marker) || run.child.exitCode !== null);
    return { run, isInterrupted: existsSync(marker) };
  }
}
