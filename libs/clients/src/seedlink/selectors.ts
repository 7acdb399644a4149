// Channel patterns in SeedLink's terms. An empty location is any location here, and `--` the blank one.
import { idMatcher, type Codes } from "@seisq/core";
import type { ChannelPattern } from "../requests/channels.js";

export const stationOf = ({ network, station }: Codes): string => `${network}.${station}`;

export const nameOfPattern = (pattern: Codes): string => `${stationOf(pattern)}.${pattern.location}.${pattern.channel}`;

const locationOf = ({ location }: Codes): string => (location === "" || location === "??" ? "*" : location);

export const streamMatcher = (patterns: readonly ChannelPattern[]): ((id: string) => boolean) =>
  idMatcher(patterns.map((pattern) => `${stationOf(pattern)}.${locationOf(pattern)}.${pattern.channel}`));

/** Converts a pattern to a fixed-width code whose only wildcard is `?`. It may match more than the pattern does. */
function fixed(pattern: string, width: number): string {
  const [head = "", ...rest] = pattern.split("*");
  const tail = rest.at(-1) ?? "";
  return head.length + tail.length > width ? "?".repeat(width) : head.padEnd(width - tail.length, "?") + tail;
}

/**
 * The argument of SELECT. If the protocol cannot express the pattern, it selects more and the client filters the
 * packets.
 */
export function selectorOf(pattern: ChannelPattern, protocol: 3 | 4): string {
  const { channel, type } = pattern;
  const location = locationOf(pattern);
  if (protocol === 3)
    return `${/^[\w?]{2}$/.test(location) ? location : ""}${fixed(channel, 3)}${type ? `.${type}` : ""}`;
  const codes = channel === "*" || channel.includes("_") ? channel : [...fixed(channel, 3)].join("_");
  return `${location === "--" ? "" : location}_${codes}`;
}
