import { pickOfPhase, SeisEvent, SeisHdr, SeisSrc, type CatalogEvent, type Finding, type PhasePick } from "@seisq/core";
import { contents, type Format } from "../common/format.js";
import { decodeSeis } from "./decode.js";
import { seisChannelsOf, type SeisObject } from "./objects.js";
import { hasSignature } from "./version.js";

function picksOf({ hdr, data }: SeisEvent): PhasePick[] {
  return data.channels.flatMap((channel) =>
    [...channel.pha]
      .filter(([, { tt }]) => Number.isFinite(tt))
      .map(([phase]) => ({ ...pickOfPhase(channel, phase, hdr.ot), id: channel.id })),
  );
}

/**
 * Makes an event from each SeisEvent and each SeisHdr. A separate SeisSrc is attached to the header that its `eid`
 * names.
 */
function eventsOf(objects: readonly SeisObject[]): CatalogEvent[] {
  const sources = new Map(objects.filter((object) => object instanceof SeisSrc).map((source) => [source.eid, source]));
  return objects.flatMap((object) => {
    if (object instanceof SeisEvent)
      return [{ publicId: object.hdr.id, hdr: object.hdr, source: object.source, picks: picksOf(object) }];
    if (!(object instanceof SeisHdr)) return [];
    return [
      { publicId: object.id, hdr: object, source: (object.id && sources.get(object.id)) || new SeisSrc(), picks: [] },
    ];
  });
}

/** The native format of SeisIO.jl, and of seisq's archives. */
export const seisioFormat: Format = {
  name: "seisio",
  aliases: ["seis", "native"],
  description: "SeisIO's native format, versions 0.50 to 0.54",
  holds: "waveforms",
  // Byte 9 is the high byte of the version, a float near 1. Checking it rejects text files that begin with "SEISIO".
  detect: (head) => (hasSignature(head) && head[9]! >= 0x3d && head[9]! <= 0x40 ? { byteOrder: "little" } : undefined),
  read(bytes, { file }) {
    const findings: Finding[] = [];
    const { objects } = decodeSeis(bytes, { file, report: (finding) => findings.push(finding) });
    return contents({ channels: objects.flatMap(seisChannelsOf), events: eventsOf(objects), findings });
  },
};
