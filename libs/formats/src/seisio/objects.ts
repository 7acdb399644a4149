// The kinds of object that a native file holds.
import {
  CoeffResp,
  EQLoc,
  EQMag,
  EventChannel,
  EventTraceData,
  GenLoc,
  GenResp,
  GeoLoc,
  MultiStageResp,
  NodalChannel,
  NodalData,
  NodalLoc,
  PhaseCat,
  PZResp,
  PZResp64,
  SeisChannel,
  SeisData,
  SeisEvent,
  SeisHdr,
  SeisPha,
  SeisSrc,
  SourceTime,
  UTMLoc,
  XYLoc,
  type Loc,
  type Resp,
} from "@seisq/core";
import type { Codec } from "./codec.js";
import { EQ_LOC, EQ_MAG, PHASE_CAT, SEIS_HDR, SEIS_PHA, SEIS_SRC, SOURCE_TIME } from "./events.js";
import { LOC_CODECS } from "./locations.js";
import type { Reader } from "./reader.js";
import { RESP_CODECS } from "./responses.js";
import { readChannelHead, readDataHead, type Head } from "./waveforms-read.js";
import { writeChannel, writeData, type EncodeSeisOptions } from "./waveforms-write.js";
import { withErrorContext, type Writer } from "./writer.js";

/** Anything that a native file holds. The event and nodal kinds of channel and data extend SeisChannel and SeisData. */
export type SeisObject =
  SeisData | SeisChannel | SeisEvent | SeisHdr | SeisSrc | SourceTime | EQLoc | EQMag | PhaseCat | SeisPha | Loc | Resp;

export interface Kind<T extends SeisObject = SeisObject> {
  readonly name: string;
  readonly code: number;
  readonly Class: new () => T;
  readHead(reader: Reader): Head<T>;
  write(writer: Writer, object: T, options: EncodeSeisOptions): void;
}

function plain<T extends SeisObject>(name: string, code: number, Class: new () => T, codec: Codec<T>): Kind<T> {
  return { name, code, Class, readHead: (reader) => ({ object: codec.read(reader), slots: [] }), write: codec.write };
}

function channel(name: string, code: number, Class: new () => SeisChannel): Kind<SeisChannel> {
  return { name, code, Class, readHead: (reader) => readChannelHead(reader, new Class()), write: writeChannel };
}

function data(name: string, code: number, Class: new () => SeisData): Kind<SeisData> {
  return { name, code, Class, readHead: (reader) => readDataHead(reader, new Class()), write: writeData };
}

const EVENT: Kind<SeisEvent> = {
  name: "SeisEvent",
  code: 0x20534530,
  Class: SeisEvent,
  readHead(reader) {
    const hdr = SEIS_HDR.read(reader);
    const source = SEIS_SRC.read(reader);
    const { object, slots } = readDataHead(reader, new EventTraceData());
    return { object: new SeisEvent({ hdr, source, data: object }), slots };
  },
  write(writer, event, options) {
    withErrorContext("hdr", () => SEIS_HDR.write(writer, event.hdr));
    withErrorContext("source", () => SEIS_SRC.write(writer, event.source));
    writeData(writer, new EventTraceData(event.data), options);
  },
};

/** A subclass must come before its base class, because the first `instanceof` match is used. */
export const KINDS: readonly Kind[] = [
  EVENT,
  data("EventTraceData", 0x20474430, EventTraceData),
  data("NodalData", 0x20474432, NodalData),
  data("SeisData", 0x20474431, SeisData),
  channel("EventChannel", 0x20474330, EventChannel),
  channel("NodalChannel", 0x20474332, NodalChannel),
  channel("SeisChannel", 0x20474331, SeisChannel),
  plain("GenLoc", 0x20495030, GenLoc, LOC_CODECS.GenLoc),
  plain("GeoLoc", 0x20495031, GeoLoc, LOC_CODECS.GeoLoc),
  plain("UTMLoc", 0x20495032, UTMLoc, LOC_CODECS.UTMLoc),
  plain("XYLoc", 0x20495033, XYLoc, LOC_CODECS.XYLoc),
  plain("NodalLoc", 0x20495034, NodalLoc, LOC_CODECS.NodalLoc),
  plain("GenResp", 0x20495230, GenResp, RESP_CODECS.GenResp),
  plain("PZResp64", 0x20495231, PZResp64, RESP_CODECS.PZResp64),
  plain("PZResp", 0x20495232, PZResp, RESP_CODECS.PZResp),
  plain("CoeffResp", 0x20495233, CoeffResp, RESP_CODECS.CoeffResp),
  plain("MultiStageResp", 0x20495234, MultiStageResp, RESP_CODECS.MultiStageResp),
  plain("PhaseCat", 0x20504330, PhaseCat, PHASE_CAT),
  plain("SeisHdr", 0x20534830, SeisHdr, SEIS_HDR),
  plain("SeisPha", 0x20535030, SeisPha, SEIS_PHA),
  plain("SeisSrc", 0x20535330, SeisSrc, SEIS_SRC),
  plain("SourceTime", 0x20535430, SourceTime, SOURCE_TIME),
  plain("EQLoc", 0x45514c30, EQLoc, EQ_LOC),
  plain("EQMag", 0x45514d30, EQMag, EQ_MAG),
];

/** The channels of any object of a native file; none if it holds no waveforms. */
export function seisChannelsOf(object: SeisObject): SeisChannel[] {
  if (object instanceof SeisEvent) return object.data.channels;
  if (object instanceof SeisData) return object.channels;
  return object instanceof SeisChannel ? [object] : [];
}
