import { joinId, type Codes } from "@seisq/core";

/** Removes the fields that are undefined, because values that a file does not state are omitted. */
export function withoutUndefined<T extends object>(fields: T): T {
  const kept: Partial<T> = {};
  for (const key in fields) if (fields[key] !== undefined) kept[key] = fields[key];
  return kept as T;
}

/** The id of a channel whose codes may be padded, and whose blank location may be written -- or ??. */
export function idOfCodes({ network = "", station = "", location = "", channel = "" }: Partial<Codes>): string {
  return joinId({
    network: network.trim(),
    station: station.trim(),
    location: location.trim().replace(/^(?:--|\?\?)$/, ""),
    channel: channel.trim(),
  });
}

/** Lets equal values share one object. */
export class Interner<T> {
  private readonly values = new Map<string, T>();

  /** Returns the value for `key`, creating it on first use. */
  get(key: string, make: () => T): T {
    if (!this.values.has(key)) this.values.set(key, make());
    return this.values.get(key)!;
  }
}
