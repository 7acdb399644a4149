// The bytes that the fake SeedLink server sends.
import { formatTime, groupBy, splitId } from "@seisq/core";

export interface Packet {
  sequence: number;
  id: string;
  startUs: number;
  /** The time of its last sample. */
  lastUs: number;
  record: Uint8Array;
}

export const stationOf = (id: string) => id.split(".", 2).join(".");

/** Version 3 spreads its XML over text records. */
function info3(xml: string) {
  const chunks = xml.match(/[^]{1,456}/g);
  return chunks.flatMap((chunk, index) => {
    const record = Buffer.alloc(512);
    record.write("000001D INFO   INFXX");
    [
      [20, 2024],
      [22, 1],
      [30, chunk.length],
      [44, 56],
      [46, 48],
      [48, 1000],
    ].forEach(([offset, value]) => record.writeUInt16BE(value, offset));
    [
      [39, 1],
      [53, 1],
      [54, 9],
    ].forEach(([offset, value]) => (record[offset] = value));
    record.write(chunk, 56);
    return [Buffer.from(index < chunks.length - 1 ? "SLINFO *" : "SLINFO  "), record];
  });
}

function frame4(format: string, payload: Uint8Array, sequence = 0, station = "") {
  const header = Buffer.alloc(17);
  header.write(`SE${format}`);
  header.writeUInt32LE(payload.length, 4);
  header.writeBigUInt64LE(BigInt(sequence), 8);
  header[16] = station.length;
  return [header, Buffer.from(station), payload];
}

export function dataFrame({ sequence, id, record }: Packet, protocol: number) {
  if (protocol === 4) return frame4(record[0] === 77 ? "3D" : "2D", record, sequence, stationOf(id).replace(".", "_"));
  return [`SL${(sequence % 2 ** 24).toString(16).toUpperCase().padStart(6, "0")}`, record];
}

/** The reply to INFO. It lists the given packets, with their streams if `withStreams` is set. */
export function infoFrames(packets: Packet[], protocol: number, withStreams: boolean) {
  const stations = [...groupBy(packets, ({ id }) => stationOf(id))].map(([name, own]) => ({
    ...splitId(name),
    first: own[0].sequence,
    last: own.at(-1).sequence,
    streams: [...groupBy(withStreams ? own : [], ({ id }) => id)].map(([id, all]) => ({
      ...splitId(id),
      start: formatTime(all[0].startUs),
      end: formatTime(all.at(-1).lastUs),
    })),
  }));
  if (protocol === 4) {
    const station = stations.map(({ network, station: code, first, last, streams }) => ({
      id: `${network}_${code}`,
      start_seq: first,
      end_seq: last + 1,
      stream: streams.map(({ location, channel, start, end }) => ({
        id: `${location}_${[...channel].join("_")}`,
        subformat: "D",
        start_time: start,
        end_time: end,
      })),
    }));
    return frame4("JI", Buffer.from(JSON.stringify({ software: "fake", organization: "tests", station })));
  }
  const hex = (sequence: number) => sequence.toString(16).padStart(6, "0");
  const elements = stations.map(({ network, station, first, last, streams }) => {
    const inner = streams.map(
      ({ location, channel, start, end }) =>
        `<stream location="${location}" seedname="${channel}" type="D" begin_time="${start}" end_time="${end}"/>`,
    );
    return `<station name="${station}" network="${network}" begin_seq="${hex(first)}" end_seq="${hex(last)}">${inner.join("")}</station>`;
  });
  return info3(
    `<?xml version="1.0"?><seedlink software="SeedLink v3.1" organization="tests">${elements.join("")}</seedlink>`,
  );
}
