import { joinId, type Codes } from "@seisq/core";

/** The same fields without those that are undefined, since what a file does not state is left out. */
export function stated<T extends object>(fields: T): T {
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
export class Shared<T> {
  private readonly values = new Map<string, T>();

  /** The value kept under `key`, which is made if it is the first. */
  get(key: string, make: () => T): T {
    if (!this.values.has(key)) this.values.set(key, make());
    return this.values.get(key)!;
  }
}
