import { SeisChannel, splitId, vucum, type SeisData } from "@seisq/core";

/** Each band's lowest sample rate, and two codes: for a corner period of at least 10 s, and for a shorter one. */
const BANDS = [
  [1000, "FG"],
  [250, "CD"],
  [80, "HE"],
  [10, "BS"],
  [1 + 1e-9, "MM"],
  [0.3, "LL"],
  [0.03, "VV"],
  [0.001, "UU"],
  [1e-4, "RR"],
  [1e-5, "PP"],
  [1e-6, "TT"],
] as const;

/** SEED's band code for a rate and a sensor's corner frequency `fc`, in Hz. */
export function getbandcode(fs: number, { fc = 1 }: { fc?: number } = {}): string {
  return BANDS.find(([least]) => fs >= least)?.[1][fc > 0.1 ? 1 : 0] ?? "Q";
}

/** The instrument code of a channel: the second letter of its channel code, or "" if that has none. */
export function instCode(channel: SeisChannel): string;
/** The instrument code of the channel at an index. */
export function instCode(data: SeisData, index: number): string;
/** The instrument codes of all channels. */
export function instCode(data: SeisData): string[];
export function instCode(data: SeisChannel | SeisData, index?: number): string | string[] {
  if (data instanceof SeisChannel) return splitId(data.id).channel[1] ?? "";
  return index === undefined ? data.channels.map((channel) => instCode(channel)) : instCode(data.get(index));
}

export const isSeismic = (channel: SeisChannel): boolean => /^[HJLNPZ]$/.test(instCode(channel));

const indicesWhere = ({ channels }: SeisData, test: (channel: SeisChannel) => boolean): number[] =>
  channels.flatMap((channel, index) => (test(channel) ? index : []));

/** The indices of the channels whose instrument codes stand for seismic sensors: H, J, L, N, P and Z. */
export const getSeisChannels = (data: SeisData): number[] => indicesWhere(data, isSeismic);

/** For each channel, whether its `units` are valid UCUM. */
export const validateUnits = ({ channels }: SeisData): boolean[] => channels.map(({ units }) => vucum(units));

/** The indices of the channels whose ids contain a text, or match a RegExp. */
export const findchan = (data: SeisData, part: string | RegExp): number[] =>
  indicesWhere(data, ({ id }) => (typeof part === "string" ? id.includes(part) : id.search(part) >= 0));

/** The index of the first channel with exactly this id (or the given channel's id), or -1 if there is none. */
export const findid = (data: SeisData, id: string | SeisChannel): number =>
  data.ids.indexOf(typeof id === "string" ? id : id.id);
