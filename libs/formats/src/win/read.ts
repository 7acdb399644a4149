import { counted, FormatError, HOUR_US, SeisChannel, type Finding, type Segment } from "@seisq/core";
import { allocate, release } from "@seisq/kernels";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { Binary } from "../support/binary.js";
import { asSamples } from "../support/samples.js";
import { Faults, findingAt, fullMisc } from "../support/traces.js";
import { decodeTrack, findTracks, opensSecond, WIN, WIN32, type Dialect, type Track } from "./blocks.js";
import { describeChannel, parseChannelTable } from "./channel-table.js";

const JST_US = 9 * HOUR_US;
const BIG = { byteOrder: "big" } as const;

function segmentsOf(data: Binary, { offsets, runs }: Track, zoneUs: number): Segment[] {
  const values = allocate(
    Int32Array,
    runs.reduce((sum, { count }) => sum + count, 0),
  );
  decodeTrack(data, offsets, values);
  const samples = asSamples(values);
  release(values);
  let end = 0;
  return runs.map(({ startUs, count }) => ({
    startUs: startUs - zoneUs,
    samples: samples.subarray(end, (end += count)),
  }));
}

function read(bytes: Uint8Array, context: ReadContext, dialect: Dialect): Contents {
  const { file, options: { channelTable, jst = true } = {} } = context;
  const data = new Binary(bytes, false, file);
  if (data.size === 0) throw new FormatError("truncated", { file }, "the file is empty");
  const faults = new Faults();
  const tracks = findTracks(data, dialect, faults);
  const findings: Finding[] = faults.toFindings(tracks.length > 0);
  const table = channelTable === undefined ? undefined : parseChannelTable(channelTable, file, findings);
  const unnamed: string[] = [];
  const channels = tracks.map((track) => {
    const { prefix, number, rateHz } = track;
    const organisation = prefix >> 8;
    const network = prefix & 0xff;
    const location = dialect === WIN ? "" : (network & 15).toString(16) + (organisation & 15).toString(16);
    const code = number.toString(16).padStart(4, "0");
    const described = table && describeChannel(table, number, location, rateHz);
    const id = described?.id ?? `.${code}.${location}.`;
    if (!described) unnamed.push(id);
    return new SeisChannel({
      ...described,
      id,
      fs: rateHz,
      segments: segmentsOf(data, track, jst ? JST_US : 0),
      src: file,
      misc: fullMisc(
        context,
        { channel_number: code, organisation, network },
        Object.fromEntries(described?.misc ?? []),
      ),
    });
  });
  if (unnamed[0]) {
    const cause = table ? "not in the channel table" : "without a channel table";
    const detail = `${counted(unnamed.length, "channel is", "channels are")} ${cause}, and named by number, as in ${unnamed[0]}`;
    findings.push(findingAt(table ? "warning" : "assumed", { file }, detail));
  }
  return contents({ channels, findings });
}

/** NIED's extension of WIN, in which Hi-net data comes. */
export const win32Format: Format = {
  name: "win32",
  description: "Win32 (NIED), with a channel table",
  holds: "waveforms",
  detect(head) {
    const data = new Binary(head, false);
    const first = data.has(0, 4) && data.view.getUint32(0) === 0 ? WIN32.secondAt(data, 4) : undefined;
    return first?.tenths === 10 || (first && opensSecond(data, 4, WIN32)) ? BIG : undefined;
  },
  read: (bytes, context) => read(bytes, context, WIN32),
};

/** The format of the University of Tokyo's Earthquake Research Institute. */
export const winFormat: Format = {
  name: "win",
  description: "WIN, with a channel table",
  holds: "waveforms",
  detect(head, size) {
    const data = new Binary(head, false);
    return opensSecond(data, 0, WIN) && data.view.getUint32(0) <= size ? BIG : undefined;
  },
  read: (bytes, context) => read(bytes, context, WIN),
};
