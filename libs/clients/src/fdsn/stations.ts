import {
  compareText,
  DAY_US,
  groupBy,
  idMatcher,
  joinId,
  overlaps,
  splitId,
  type ChannelEpoch,
  type Finding,
  type SearchArea,
} from "@seisq/core";
import {
  decodeText,
  splitLines,
  stationTextFormat,
  stationXmlFormat,
  type Contents,
  type StationLevel,
} from "@seisq/formats";
import { fetchDocument, type DocumentKind } from "../http/document.js";
import { isTooLarge } from "../http/errors.js";
import { areaParameters } from "./area.js";
import { checkSelection, halve, hasWildcard, inGroups } from "./selection.js";
import type { QueryParameters, Selection } from "./selection.js";
import { refusesPost, type FdsnService } from "./service.js";

/** Options of a query for stations. */
export interface StationQuery {
  /** "channel" by default. Only "channel" and "response" give epochs. */
  readonly level?: StationLevel;
  /** By default "text", which is far smaller, but "xml" at response level. Only XML marks restricted channels. */
  readonly format?: "xml" | "text";
  readonly area?: SearchArea;
  /** Further parameters by their FDSN names, such as `includerestricted`. */
  readonly parameters?: QueryParameters;
  readonly signal?: AbortSignal;
}

/** The result of a station query. It is empty if nothing matched. */
export interface StationReply {
  /** Sorted by id and time, without duplicates, and not clipped to the requested span. */
  readonly epochs: ChannelEpoch[];
  /** The unmodified replies. There are several if the query had to be split. */
  readonly documents: Uint8Array[];
  readonly findings: Finding[];
}

interface Page extends Pick<Contents, "epochs" | "findings"> {
  readonly bytes: Uint8Array;
}

/** The time of an epoch, with ±Infinity where it is open. */
export const spanOfEpoch = ({ startUs = -Infinity, endUs = Infinity }: ChannelEpoch) => ({ startUs, endUs });

const hasEpochs = (level: StationLevel): boolean => level === "channel" || level === "response";

/** A pattern once for each station in a text reply of the station level. */
function narrowedToStations(pattern: string, bytes: Uint8Array): string[] {
  return splitLines(decodeText(bytes)).flatMap((row) => {
    const [network, station] = row.split("|").map((field) => field.trim());
    return network && station && !network.startsWith("#") ? joinId({ ...splitId(pattern), network, station }) : [];
  });
}

function kindOf(format: "xml" | "text", level: StationLevel, file: string): DocumentKind<Page> {
  const parse = async (bytes: Uint8Array, text: string): Promise<Page> => {
    const hasRows =
      format === "xml" ? /<(\w+:)?Channel\b/.test(text) : splitLines(text).some((row) => /^[^#]/.test(row));
    if (!hasEpochs(level) || !hasRows) return { bytes, epochs: [], findings: [] };
    return { bytes, ...(await (format === "xml" ? stationXmlFormat : stationTextFormat).read(bytes, { file })) };
  };
  return format === "xml" ? { name: "StationXML", root: "FDSNStationXML", parse } : { name: "station text", parse };
}

function wantedEpochs(epochs: readonly ChannelEpoch[], selections: readonly Selection[]): ChannelEpoch[] {
  const named = groupBy(selections, ({ id }) => id);
  const patterns = [...named].flatMap(([id, spans]) => (hasWildcard(id) ? { matches: idMatcher([id]), spans } : []));
  const isWanted = (epoch: ChannelEpoch): boolean => {
    const meets = (spans: readonly Selection[] = []): boolean =>
      spans.some((span) => overlaps(span, spanOfEpoch(epoch)));
    return (
      meets(named.get(epoch.id.toUpperCase())) || patterns.some((each) => each.matches(epoch.id) && meets(each.spans))
    );
  };
  const distinct = new Map(epochs.filter(isWanted).map((epoch) => [JSON.stringify(epoch), epoch]));
  const startOf = ({ startUs = -Number.MAX_VALUE }: ChannelEpoch): number => startUs;
  return [...distinct.values()].sort((a, b) => compareText(a.id, b.id) || startOf(a) - startOf(b));
}

export async function queryStations(
  service: FdsnService,
  given: readonly Selection[],
  query: StationQuery,
): Promise<StationReply> {
  const { level = "channel", format = level === "response" ? "xml" : "text", signal } = query;
  const { name, limits } = service.centre;
  const wanted = given.map((selection) => checkSelection(selection, "open"));
  const kind = kindOf(format, level, `${name} station`);

  const ask = async (selections: Selection[], area: QueryParameters): Promise<Page[]> => {
    const parameters = { ...query.parameters, ...area, level, format };
    const singly = selections.length > 1 ? inGroups(selections, 1) : undefined;
    let page: Page | undefined;
    try {
      page = await service.query("station", { selections, parameters, signal }, (request) =>
        fetchDocument(service.http, request, kind),
      );
    } catch (error) {
      const parts = isTooLarge(error) ? await splitQuery(selections, area) : refusesPost(error) ? singly : undefined;
      if (!parts) throw error;
      return askEach(parts, area);
    }
    // A centre that ignores the keys of a POST answers with stations and no channels.
    if (page?.epochs.length === 0 && hasEpochs(level) && singly) return askEach(singly, area);
    return page ? [page] : [];
  };
  const askEach = async (parts: Selection[][], area: QueryParameters): Promise<Page[]> => {
    const pages: Page[] = [];
    for (const part of parts) pages.push(...(await ask(part, area)));
    return pages;
  };
  // Splits a query that is too large. A pattern is replaced by the stations or channels that it matches, which a much
  // smaller text reply lists.
  const splitQuery = async (selections: Selection[], area: QueryParameters): Promise<Selection[][] | undefined> => {
    const only = selections[0]!;
    const { network, station } = splitId(only.id);
    const isOneStation = !hasWildcard(`${network}.${station}`);
    const canListMatches = isOneStation
      ? format === "xml" && hasWildcard(only.id)
      : format === "xml" || hasEpochs(level);
    if (selections.length > 1 || !canListMatches) return halve(selections, DAY_US);
    const parameters = { ...query.parameters, ...area };
    const listing = { parameters, signal, level: isOneStation ? "channel" : "station", format: "text" } as const;
    const { epochs, documents } = await queryStations(service, selections, listing);
    const ids = isOneStation
      ? epochs.map(({ id }) => id)
      : documents.flatMap((bytes) => narrowedToStations(only.id, bytes));
    const named = [...new Set(ids)].map((id) => ({ ...only, id }));
    return inGroups(named, Math.max(1, Math.min(size, Math.ceil(named.length / 2))));
  };

  const size = limits.ignoresPostKeys ? 1 : service.maxLines("station");
  const pages: Page[] = [];
  for (const area of areaParameters(query.area)) pages.push(...(await askEach(inGroups(wanted, size), area)));
  return {
    epochs: wantedEpochs(
      pages.flatMap(({ epochs }) => epochs),
      wanted,
    ),
    documents: pages.map(({ bytes }) => bytes),
    findings: pages.flatMap(({ findings }) => findings),
  };
}
