// Small files of field recorders and observatories, laid out from each format's description and not by seisq's own tables.
import { LEGACY_START_US, numbers, packed, type Field } from "./legacy-files.js";

const digits = (value: number, count: number) => String(value).padStart(count, "0");
const differencesOf = (values: number[]) => values.map((value, index) => value - (values[index - 1] ?? value));

/** Steim frames with one difference in each word. */
function steimFrames(values: number[], version: 1 | 2): Buffer {
  const differences = differencesOf(values).map((each) => (version === 1 ? each : (each & 0x3fff_ffff) | (1 << 30)));
  const words = [values[0], values.at(-1), ...differences];
  const frames: number[] = [];
  for (let first = 0; first < words.length; first += 15) {
    const own = words.slice(first, first + 15);
    const codes = own.map((_, index) => (first + index < 2 ? 0 : version === 1 ? 3 : 2));
    frames.push(
      codes.reduce((control, code, index) => control | (code << (28 - 2 * index)), 0),
      ...own,
    );
  }
  return numbers("i32", frames);
}

/** An event of a Reftek 130 at 100 Hz: a header, packets of 100 samples of each channel in turns, and a trailer. */
export function rt130File(channels: number[][], { encoding = "C0", startUs = LEGACY_START_US, station = "STA" } = {}) {
  const packets: Buffer[] = [];
  function add(type: string, timeUs: number, channel: number, count: number, fields: Field[] = []) {
    const date = new Date(timeUs / 1000);
    const day = Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear())) / 86_400_000) + 1;
    const clock = date.toISOString().slice(11).replace(/\D/g, "");
    const common = `00${digits(date.getUTCFullYear() % 100, 2)}9EEF${digits(day, 3)}${clock}1024${digits(packets.length, 4)}`;
    const packet = packed(1024, [[0, type], ...fields]);
    packet.write(`${common}000100${digits(channel, 2)}${digits(count, 4)}00${encoding}`, 2, "hex");
    packets.push(packet);
    return packet;
  }
  const event: Field[] = [
    [24, " ".repeat(1000)],
    [60, station],
    [88, "100"],
    [860, "00"], // The number of installed channels.
  ];
  add("EH", startUs, 0, 0, event);
  for (let first = 0; first < channels[0].length; first += 100) {
    for (const [channel, all] of channels.entries()) {
      const values = all.slice(first, first + 100);
      const packet = add("DT", startUs + 10_000 * first, channel, values.length);
      if (encoding.startsWith("C")) steimFrames(values, encoding === "C0" ? 1 : 2).copy(packet, 64);
      else numbers(encoding === "16" ? "i16" : "i32", values).copy(packet, 24);
    }
  }
  add("ET", startUs, 0, 0, event);
  return Buffer.concat(packets);
}

/** Blocks of one second at 100 Hz, with differences of so many bits. */
export function gcfFile(values: number[], { bits = 16, startUs = LEGACY_START_US, stream = "STA1Z2" } = {}) {
  const blocks: Buffer[] = [];
  for (let first = 0; first < values.length; first += 100) {
    const own = values.slice(first, first + 100);
    const seconds = (startUs - Date.UTC(1989, 10, 17) * 1000) / 1e6 + first / 100;
    const block = packed(1024, [
      [0, "u32", parseInt("SYS1", 36)],
      [4, "u32", parseInt(stream, 36)],
      [8, "u32", Math.floor(seconds / 86_400) * 2 ** 17 + (seconds % 86_400)],
      [13, String.fromCharCode(100, 32 / bits, (own.length * bits) / 32)],
      [16, "i32", own[0]],
      [20 + (own.length * bits) / 8, "i32", own.at(-1)],
    ]);
    numbers(`i${bits}` as "i16", differencesOf(own)).copy(block, 20);
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}

/** The vertical sensor of the node at line 1 and a point, at 500 Hz, in two traces. */
export function rg16File(values: number[], { startUs = LEGACY_START_US, point = 7 } = {}) {
  const count = values.length / 2;
  const headers = Buffer.alloc(6 * 32);
  for (const [offset, hex] of Object.entries({ 2: "8058", 16: "20", 22: "20", 28: "01", 37: "0003", 42: "0106" }))
    headers.write(hex, Number(offset), "hex");
  headers.writeUInt32BE(2, 4 * 32 + 16); // The number of records, in the second extended header.
  const traces = [0, count].flatMap((first) => {
    const header = Buffer.alloc(20 + 10 * 32);
    for (const [offset, length, value] of [
      [9, 1, 10],
      [20, 3, 1],
      [23, 3, point],
      [26, 1, 1],
      [27, 3, count],
      [40, 1, 2],
    ])
      header.writeUIntBE(value, offset, length);
    header.writeBigUInt64BE(BigInt(startUs + 2000 * first), 84);
    return [header, numbers("f32", values.slice(first, first + count))];
  });
  return Buffer.concat([headers, ...traces]);
}

/** At 100 Hz. The first sample is at 2020-02-01T03:04:05 UTC: 15 s before the trigger, which is in Japan's time. */
export function knetFile(values: number[], { direction = "U-D", station = "AKT013" } = {}) {
  const header = {
    "Origin Time": "2020/02/01 12:04:00",
    "Lat.": "38.920",
    "Long.": "140.630",
    "Depth. (km)": "7",
    "Mag.": "5.9",
    "Station Code": station,
    "Station Lat.": "39.6069",
    "Station Long.": "140.3213",
    "Station Height(m)": "34",
    "Record Time": "2020/02/01 12:04:20",
    "Sampling Freq(Hz)": "100Hz",
    "Duration Time(s)": values.length / 100,
    "Dir.": direction,
    "Scale Factor": "2000(gal)/8388608",
    "Max. Acc. (gal)": "4.383",
    "Last Correction": "2020/02/01 12:00:00",
    "Memo.": "",
  };
  const rows = values.map((value, index) => `${String(value).padStart(8)} ${index % 8 === 7 ? "\n" : ""}`).join("");
  const lines = Object.entries(header).map(([label, value]) => `${label.padEnd(18)}${value}`);
  return `${[...lines, rows.trimEnd()].join("\n")}\n`;
}

/** XX.STA..BHZ at 20 Hz: a seismometer of 1,500 V per m/s, a digitiser of 400,000 counts per V, and a FIR filter. */
export const SCML = `<?xml version="1.0" encoding="UTF-8"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11">
<Inventory>
<sensor publicID="Sensor/1" name="S" response="PAZ/1"><description>Test sensor</description><unit>M/S</unit></sensor>
<datalogger publicID="Datalogger/1" name="D"><gain>400000</gain><maxClockDrift>0</maxClockDrift>
<decimation sampleRateNumerator="20" sampleRateDenominator="1"><digitalFilterChain>FIR/1</digitalFilterChain></decimation>
</datalogger>
<responsePAZ publicID="PAZ/1" name="P"><type>A</type><gain>1500</gain><gainFrequency>1</gainFrequency>
<normalizationFactor>1</normalizationFactor><normalizationFrequency>1</normalizationFrequency>
<numberOfZeros>2</numberOfZeros><numberOfPoles>2</numberOfPoles>
<zeros>(0,0) (0,0)</zeros><poles>(-0.037,0.037) (-0.037,-0.037)</poles></responsePAZ>
<responseFIR publicID="FIR/1" name="F"><gain>1</gain><gainFrequency>0</gainFrequency><decimationFactor>2</decimationFactor>
<delay>1.5</delay><correction>1.5</correction><numberOfCoefficients>2</numberOfCoefficients><symmetry>C</symmetry>
<coefficients>0.125 0.375</coefficients></responseFIR>
<network publicID="Network/1" code="XX"><start>2019-01-01T00:00:00.0000Z</start>
<station publicID="Station/1" code="STA"><start>2019-01-01T00:00:00.0000Z</start>
<latitude>46.5</latitude><longitude>-121.25</longitude><elevation>1200</elevation>
<sensorLocation publicID="Location/1" code=""><start>2019-01-01T00:00:00.0000Z</start>
<latitude>46.5</latitude><longitude>-121.25</longitude><elevation>1200</elevation>
<stream publicID="Stream/1" code="BHZ" datalogger="Datalogger/1" sensor="Sensor/1"><start>2020-02-01T01:02:00.0000Z</start>
<sampleRateNumerator>20</sampleRateNumerator><sampleRateDenominator>1</sampleRateDenominator>
<depth>2</depth><azimuth>0</azimuth><dip>-90</dip><gain>600000000</gain><gainFrequency>1</gainFrequency><gainUnit>M/S</gainUnit>
</stream></sensorLocation></station></network>
</Inventory>
</seiscomp>
`;
