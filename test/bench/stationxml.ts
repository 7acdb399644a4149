// Loads a 200 MB StationXML file in a process of its own, and evaluates a response with long FIR stages.
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { evaluateResponse, type InstrumentResponse, type ResponseStage } from "@seisq/core";
import { encodeStationXml, readContents } from "@seisq/formats";

const FILE_BYTES = 200e6;
const FREQUENCIES = 100_000;

function firStage(taps: number, inputRateHz: number, seed: number): ResponseStage {
  const coefficients = Array.from({ length: taps }, (_, k) => Number((Math.exp(-k / (50 + seed)) / 50).toPrecision(7)));
  return {
    ...{ inputUnits: "count", outputUnits: "count", gain: 1, gainFrequencyHz: 0 },
    filter: { kind: "fir", symmetry: "none", coefficients },
    decimation: { inputRateHz, factor: 2, offset: 0, delaySeconds: 0.1, correctionSeconds: 0.1 },
  };
}

function responseOf(gain: number, taps: readonly number[], seed = 0): InstrumentResponse {
  const sensor: ResponseStage = {
    ...{ inputUnits: "m/s", outputUnits: "count", gain, gainFrequencyHz: 1 },
    filter: { kind: "poles-zeros", domain: "rad/s", a0: 1, a0FrequencyHz: 1, zeros: [[0, 0]], poles: [[-0.05, 0]] },
  };
  const stages = [sensor, ...taps.map((count, index) => firStage(count, 800 / 2 ** index, seed))];
  return { sensitivity: gain, sensitivityFrequencyHz: 1, stages };
}

const TAPS = [60, 100, 240];
/** The response of each channel, by its number. */
const FILES: Readonly<Record<string, (channel: number) => InstrumentResponse | undefined>> = {
  "50 kinds of instrument": (channel) => responseOf(1e9 + (channel % 50), TAPS),
  "no two filters alike": (channel) => responseOf(1e9 + channel, TAPS, channel / 100),
};

function generate(path: string, responseAt: (typeof FILES)[string]): void {
  const place = { latitude: 46.5, longitude: -121.25, elevationM: 1200, azimuth: 0, dip: -90, rateHz: 100, startUs: 0 };
  for (let first = 0, size = 0; size < FILE_BYTES; first += 300) {
    const epochs = Array.from({ length: 300 }, (_, index) => {
      const channel = first + index;
      return { id: `XX.S${Math.floor(channel / 3)}..HH${"ZNE"[channel % 3]}`, ...place, response: responseAt(channel) };
    });
    const text = encodeStationXml(epochs);
    const part = text.slice(first ? text.indexOf("<Station ") : 0, text.indexOf("</Network>"));
    appendFileSync(path, part);
    size += part.length;
  }
  appendFileSync(path, "</Network></FDSNStationXML>\n");
}

const cpuSeconds = (since: NodeJS.CpuUsage): number => {
  const { user, system } = process.cpuUsage(since);
  return (user + system) / 1e6;
};

async function load(file: string): Promise<void> {
  const since = process.cpuUsage();
  const { epochs } = await readContents(readFileSync(file), { file });
  const row = {
    "file (MB)": Math.round(statSync(file).size / 1e6),
    epochs: epochs.length,
    "response objects": new Set(epochs.flatMap(({ response }) => response ?? [])).size,
    "CPU (s)": Number(cpuSeconds(since).toFixed(1)),
    "peak memory (MB)": Math.round((process.resourceUsage().maxRSS * 1024) / 1e6),
  };
  console.log(JSON.stringify(row));
}

export async function run(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "seisq-bench-"));
  const rows: Record<string, unknown> = {};
  try {
    for (const [name, responseAt] of Object.entries(FILES)) {
      const file = join(folder, "stations.xml");
      generate(file, responseAt);
      const args = ["--import", "tsx", import.meta.filename, "--load", file];
      const root = join(import.meta.dirname, "..", "..");
      const env = { ...process.env, TSX_TSCONFIG_PATH: join(root, "tsconfig.base.json") };
      rows[name] = JSON.parse(execFileSync(process.execPath, args, { cwd: root, env, encoding: "utf8" }));
      rmSync(file);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  console.table(rows);

  const response = responseOf(1e9, [2000, 1000, 500]);
  const frequencies = Float64Array.from({ length: FREQUENCIES }, (_, index) => (50 * index) / FREQUENCIES);
  const seconds = Array.from({ length: 5 }, () => {
    const since = process.cpuUsage();
    evaluateResponse(response, frequencies);
    return cpuSeconds(since);
  });
  console.log(
    `A response with 3,500 FIR coefficients at 100,000 frequencies: ${Math.round(1000 * Math.min(...seconds))} ms of CPU`,
  );
}

if (process.argv[1] === import.meta.filename) await (process.argv[2] === "--load" ? load(process.argv[3]!) : run());
