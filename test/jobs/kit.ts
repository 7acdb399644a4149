// A folder with a source and a job, which tests change and run.
import { Archive, reportRows, sdsKey } from "@seisq/archive";
import { DAY_US, dayOf, joinSegments, parseTime, sampleTimeUs, SeisChannel, type ChannelEpoch } from "@seisq/core";
import { openEngine } from "@seisq/engine";
import { encodeMseed, encodeStationXml } from "@seisq/formats";
import { jobOf } from "@seisq/job";
import { planOn, runOn, type Engine, type RunSettings } from "@seisq/rules";
import { noiseCounts, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { afterAll } from "vitest";

export { sensorEpoch } from "../files/fixtures.js";

/** 2021-12-30, so that a few days run across a new year. */
export const T0 = parseTime("2021-12-30");
export const DAY0 = dayOf(T0);
export const [Z, N, E] = ["XX.ONE..BHZ", "XX.ONE..BHN", "XX.ONE..BHE"];
export const at = (days: number, seconds = 0) => T0 + Math.round(days * DAY_US + seconds * 1e6);
export const BANDPASS = { filter: { type: "bandpass", low: 0.02, high: 0.2, poles: 4 } };

/** Seeded counts from a time on. */
export const noise = (id: string, startUs: number, seconds: number, fs = 1, seed = 1) =>
  new SeisChannel({ id, fs, startUs, x: noiseCounts(Math.round(seconds * fs), seed) });

/** Samples as a function of the seconds since T0. */
export const signal = (id: string, startUs: number, seconds: number, fs: number, value: (seconds: number) => number) =>
  new SeisChannel({
    id,
    fs,
    startUs,
    x: Float32Array.from({ length: Math.round(seconds * fs) }, (_, index) => value((startUs - T0) / 1e6 + index / fs)),
  });

export const records = (channels: SeisChannel | SeisChannel[], options = {}) =>
  encodeMseed([channels].flat(), { recordLength: 512, ...options });

export const peakOf = (samples: ArrayLike<number>) =>
  Array.prototype.reduce.call(samples, (most, value) => Math.max(most, Math.abs(value)), 0) as number;

export const distance = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  a.length === b.length ? peakOf(Float64Array.from(a, (value, index) => value - b[index])) : NaN;

/** Every sample with its time, in order. */
export const timed = (channels: SeisChannel[]) =>
  channels
    .flatMap(({ segments, fs }) =>
      segments.flatMap((segment) =>
        Array.from(segment.samples, (value, index) => [sampleTimeUs(segment, fs, index), value]),
      ),
    )
    .sort((a, b) => a[0] - b[0]);

let engine: Promise<Engine> | undefined;
export const sharedEngine = () => (engine ??= openEngine({ threads: 2 }));
afterAll(async () => (await engine)?.close());

/** All that an archive holds but for generations and notes: equal for two that were made from the same source. */
export async function contentOf(location: string) {
  const archive = new Archive(location);
  const content: Record<string, string> = {};
  for await (const file of archive.files()) {
    const hash = createHash("sha1");
    for (const { fs, gain, units, loc, segments } of await archive.readFile(file)) {
      hash.update(JSON.stringify([fs, gain, units, loc]));
      for (const { startUs, samples } of segments)
        hash.update(`${startUs}`).update(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength));
    }
    content[`${file.id} ${file.day - DAY0}`] = `${file.fingerprint} ${hash.digest("hex")}`;
  }
  return content;
}

export class Project {
  readonly folder = tempFolder();
  job: Record<string, unknown>;
  /** More variables for the command. */
  env: Record<string, string> = {};

  constructor(job: Record<string, unknown> = {}) {
    this.job = { source: { files: "in" }, output: "out", ...job };
    mkdirSync(this.path("in"));
  }

  path(...parts: string[]) {
    return join(this.folder, ...parts);
  }

  get archive() {
    const output = this.job.output as string;
    return new Archive(output.startsWith("s3:") ? output : resolve(this.folder, output));
  }

  write(name: string, content: Uint8Array | string) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this;
  }

  append(name: string, content: Uint8Array) {
    appendFileSync(this.path(name), content);
  }

  remove(name: string) {
    rmSync(this.path(name), { recursive: true });
  }

  sds(id: string, day: number) {
    return `in/${sdsKey(id, DAY0 + day)}`;
  }

  /** Writes channels into an SDS tree, cut at midnight. */
  days(...channels: SeisChannel[]) {
    for (const channel of channels) {
      for (let day = dayOf(channel.startUs) - DAY0; at(day) <= channel.lastUs; day++)
        this.write(this.sds(channel.id, day), records(channel.cut({ startUs: at(day), endUs: at(day + 1) })));
    }
    return this;
  }

  metadata(...epochs: ChannelEpoch[]) {
    this.job.metadata = "stations.xml";
    return this.write("stations.xml", encodeStationXml(epochs));
  }

  /** The job as a file, for the command. */
  file(changes = {}, name = "job.json") {
    return this.write(name, JSON.stringify({ ...this.job, ...changes }, null, 1)).path(name);
  }

  async run(settings: RunSettings = {}, changes = {}) {
    return runOn(await sharedEngine(), await jobOf({ ...this.job, ...changes }, this.folder), settings);
  }

  /** Runs the command in the project's folder with --json, and gives its value with the exit status. */
  async command(...args: string[]) {
    const { status, stdout, stderr } = await seisq([...args, "--json"], { cwd: this.folder, env: this.env });
    const value = JSON.parse(stdout || "null");
    return Array.isArray(value) ? Object.assign(value, { status }) : { status, stderr, ...value };
  }

  /** Runs the job through the command. */
  runCommand(...flags: string[]) {
    return this.command("run", this.file(), "--threads", "1", ...flags);
  }

  /** The account, through the command. */
  report(...flags: string[]) {
    return seisqJson(["report", this.archive.store.location, ...flags], { env: this.env });
  }

  /** Changes a file's bytes in place. */
  edit(name: string, change: (bytes: Buffer) => unknown) {
    const bytes = readFileSync(this.path(name));
    change(bytes);
    return this.write(name, bytes);
  }

  async plan(settings: RunSettings = {}) {
    return planOn(await sharedEngine(), await jobOf(this.job, this.folder), settings);
  }

  /** The stored channels of an id, day by day. */
  async stored(id = Z) {
    const channels: SeisChannel[] = [];
    for (const file of await this.archive.filesOf(id)) channels.push(...(await this.archive.readFile(file)));
    return channels;
  }

  /** The days laid end to end. */
  async joined(id = Z) {
    const channels = await this.stored(id);
    return channels[0].with({
      segments: joinSegments(
        channels.flatMap(({ segments }) => segments),
        channels[0].fs,
      ),
    });
  }

  async rows() {
    return [...reportRows(await this.archive.account())];
  }

  async states() {
    return (await this.rows()).map(({ state }) => state);
  }

  async keys() {
    return [...(await this.archive.store.keys("data/")), ...(await this.archive.store.keys("events/"))];
  }

  content() {
    return contentOf(this.archive.store.location);
  }

  /** What a run from nothing makes of the source as it is now. */
  async rebuilt() {
    const output = tempFolder();
    await this.run({}, { output, export: undefined });
    return contentOf(output);
  }
}
