import { FormatError, getOrAdd, type Finding } from "@seisq/core";
import { PayloadDecoder } from "@seisq/kernels";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { ENCODING } from "../mseed/encodings.js";
import { Binary, type Fields } from "../support/binary.js";
import { channelsOfBlocks, type Block } from "../support/blocks.js";
import { bandOf } from "../support/rates.js";
import { Faults, findingAt, fullMisc, idOf } from "../support/traces.js";
import { CHANNEL_CODES, EVENT, HEADER_BYTES, PACKET_BYTES, parsePacket, startsPacket, type Packet } from "./packets.js";

/** The data formats by their codes: miniSEED's encoding of the same kind, where it begins, and how many samples fit. */
const ENCODINGS: Readonly<Record<string, { code: number; offset: number; maxCount: number }>> = {
  16: { code: ENCODING.int16, offset: HEADER_BYTES, maxCount: 500 },
  32: { code: ENCODING.int32, offset: HEADER_BYTES, maxCount: 250 },
  C0: { code: ENCODING.steim1, offset: 64, maxCount: 892 },
  C2: { code: ENCODING.steim2, offset: 64, maxCount: 1561 },
};
const MAX_COUNT = ENCODINGS.C2!.maxCount;

/** What an event's header or trailer says. The recorder calls each file of a continuous stream an event too. */
interface Recording {
  readonly offset: number;
  readonly fields: Fields<typeof EVENT>;
}

interface DataBlock extends Block {
  readonly packet: Packet;
  readonly recording: Recording;
  readonly hasOwnCode: boolean;
}

const eventKeyOf = ({ unit, stream, event }: Packet): string => `${unit} ${stream} ${event}`;

/** Without a stated code, the location is the data stream's number, and the channel code ends in the channel's. */
function blockOf(data: Binary, packet: Packet, recording: Recording | undefined): DataBlock {
  const { unit, stream, channel, count, encoding, timeUs } = packet;
  const place = data.place(packet.offset);
  const { maxCount } = ENCODINGS[encoding] ?? {};
  if (!recording)
    throw new FormatError("malformed", place, `event ${packet.event} has no header or trailer packet to give its rate`);
  if (maxCount === undefined)
    throw new FormatError(
      "unsupported",
      place,
      `data format ${encoding} is not read (known: ${Object.keys(ENCODINGS).join(", ")})`,
    );
  if (count > maxCount || channel > CHANNEL_CODES.count)
    throw new FormatError("malformed", place, `a packet cannot hold ${count} samples of channel ${channel}`);

  const { fields, offset } = recording;
  const rateHz = Number(fields.sample_rate);
  const station = fields.station + fields.station_extension || unit;
  const stated = data.text(offset + CHANNEL_CODES.offset + (channel - 1) * CHANNEL_CODES.width, CHANNEL_CODES.width);
  const numbered = `${bandOf(rateHz, 0)}H${channel.toString(36).toUpperCase()}`;
  const id = idOf({ station, location: String(stream).padStart(2, "0"), channel: stated || numbered });
  return { id, rateHz, startUs: timeUs, count, place, packet, recording, hasOwnCode: stated !== "" };
}

function listBlocks(data: Binary, faults: Faults): DataBlock[] {
  const packets: Packet[] = [];
  for (let offset = 0; offset < data.size; offset += PACKET_BYTES) {
    const packet = faults.attempt(() => parsePacket(data, offset), "the packet was left out");
    if (packet) packets.push(packet);
  }
  const recordingOf = ({ offset }: Packet): Recording => ({ offset, fields: data.fields(offset, EVENT) });
  // A file may have lost its first packet, and then the trailer stands in. Event numbers come round again in a long file.
  const recordings = new Map<string, Recording>();
  for (const packet of packets)
    if (packet.type !== "DT") getOrAdd(recordings, eventKeyOf(packet), () => recordingOf(packet));
  return packets.flatMap((packet) => {
    if (packet.type === "EH") recordings.set(eventKeyOf(packet), recordingOf(packet));
    if (packet.type !== "DT") return [];
    return (
      faults.attempt(() => blockOf(data, packet, recordings.get(eventKeyOf(packet))), "the packet was left out") ?? []
    );
  });
}

function decode(payloads: PayloadDecoder, { packet, count, place }: DataBlock, target: Float64Array): void {
  const { code, offset } = ENCODINGS[packet.encoding]!;
  payloads.add(packet.offset + offset, PACKET_BYTES - offset, count, code, false);
  payloads.decodeInto(target, 0);
  if (payloads.fault)
    throw new FormatError("malformed", place, "the packet's compressed samples fail their integrity check");
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file } = context;
  const data = new Binary(bytes, false, file);
  data.need(0, PACKET_BYTES, "a packet");
  const faults = new Faults();
  const blocks = listBlocks(data, faults);
  const channels = PayloadDecoder.over(bytes, MAX_COUNT, (payloads) =>
    channelsOfBlocks(
      blocks,
      {
        noun: "packet",
        decode: (block, target) => decode(payloads, block, target),
        fieldsOf: ({ packet: { unit, stream, channel }, recording }) => ({
          misc: fullMisc(context, { unit, stream, channel }, recording.fields),
        }),
      },
      faults,
    ),
  );
  const findings: Finding[] = faults.toFindings(channels.length > 0);
  const numbered = blocks.find(({ hasOwnCode }) => !hasOwnCode);
  if (numbered) {
    const detail = `the recorder states no channel codes, so ids such as ${numbered.id} end in each channel's number`;
    findings.push(findingAt("assumed", { file }, detail));
  }
  return contents({ channels, findings });
}

/** The raw files of a Reftek 130's card. */
export const rt130Format: Format = {
  name: "rt130",
  aliases: ["reftek", "reftek130"],
  description: "Reftek 130, with data in the formats 16, 32, C0 and C2",
  holds: "waveforms",
  detect(head, size) {
    const data = new Binary(head, false);
    const starts = [0, 1, 2].map((index) => startsPacket(data, index * PACKET_BYTES));
    return size >= PACKET_BYTES && (starts[0] || (starts[1] && starts[2])) ? { byteOrder: "big" } : undefined;
  },
  read,
};
