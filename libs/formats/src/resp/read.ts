import { FormatError, outputRateOf, type ChannelEpoch } from "@seisq/core";
import { addTo, ResponseAssembler, type ResponseDraft } from "../dataless/assemble.js";
import { DICTIONARY_TYPES, STAGE_BLOCKETTES } from "../dataless/stage-blockettes.js";
import { isOpenEnd, parseSeedTime } from "../dataless/time.js";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { textHead, textLines } from "../epochs/lines.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { quoted } from "../xml/values.js";
import { FIELD_LINE, listedBlockettes, valueOf, type ListedBlockette } from "./listing.js";

const TYPE = { station: 50, channel: 52, reference: 60 };

function textOf(blockette: ListedBlockette | undefined, field: number): string | undefined {
  const line = blockette?.lines.get(field)?.[0];
  return line && valueOf(line);
}

function timeOf(channel: ListedBlockette, field: number): number | undefined {
  const text = textOf(channel, field);
  if (!text || /^(?:no\s+ending|none|\(?null\)?$)/i.test(text)) return undefined;
  return parseSeedTime(text) ?? channel.fail(`${quoted(text)} is not a time`, channel.lines.get(field)![0]!.line);
}

function epochOf(station: ListedBlockette | undefined, channel: ListedBlockette): ChannelEpoch {
  // Files from before there were location codes give the channel as field 3.
  const [location, code] = channel.lines.has(4) ? [textOf(channel, 3), textOf(channel, 4)] : ["", textOf(channel, 3)];
  const network = textOf(station, 16)?.replace(/^\?\?$/, "");
  return {
    id: idOfCodes({ network, station: textOf(station, 3), location, channel: code }),
    startUs: timeOf(channel, 22),
    endUs: isOpenEnd(textOf(channel, 23) ?? "") ? undefined : timeOf(channel, 23),
  };
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EpochCollector();
  const assembler = new ResponseAssembler(collector);
  let station: ListedBlockette | undefined;
  let channel: { readonly epoch: ChannelEpoch; readonly draft: ResponseDraft } | undefined;
  /** The latest blockette 60, which numbers the stage of the dictionary blockettes after it. */
  let reference: ListedBlockette | undefined;
  let channels = 0;
  const close = (): void => {
    const response = channel && assembler.assemble(channel.draft);
    // A RESP epoch contains only a response, so the epoch is dropped if its response is invalid.
    if (channel && (response || !(channel.draft.fault || channel.draft.parts.length)))
      collector.add(
        withoutUndefined({ ...channel.epoch, rateHz: response && outputRateOf(response.stages), response }),
      );
    channel = undefined;
    reference = undefined;
  };
  for (const blockette of listedBlockettes(textLines(bytes, file), file)) {
    const { type, place } = blockette;
    const readPart = STAGE_BLOCKETTES.get(DICTIONARY_TYPES.get(type) ?? type);
    if (type === TYPE.station || type === TYPE.channel) close();
    if (type === TYPE.station) station = blockette;
    else if (type === TYPE.reference) reference = blockette;
    else if (type === TYPE.channel) {
      const epoch = collector.attempt("the channel", () => epochOf(station, blockette));
      channel = epoch && { epoch, draft: { id: epoch.id, parts: [] } };
      channels++;
    } else if (readPart && !channels) blockette.fail("a response comes before any channel is named (B052F04)");
    else if (readPart && channel)
      addTo(channel.draft, () => {
        const part = readPart(blockette);
        const stage =
          blockette.stageNumber ?? reference?.number(4) ?? blockette.fail("no line B060F04 numbers this stage");
        return [{ stage, part, place }];
      });
  }
  close();
  if (!channels) throw new FormatError("malformed", { file, line: 1 }, "no line names a channel (B052F04)");
  return collector.finish(file);
}

/** RESP, as rdseed, the data centres and the Nominal Response Library write it. */
export const respFormat: Format = {
  name: "resp",
  description: "SEED RESP",
  holds: "metadata",
  detect(head) {
    const lines = textHead(head).filter((line) => !/^\s*(?:#|$)/.test(line));
    return lines.slice(0, 10).filter((line) => FIELD_LINE.test(line)).length >= 3 ? {} : undefined;
  },
  read,
};
