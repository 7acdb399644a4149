import { onTestFinished } from "vitest";
import { FakeSeedLink } from "../fakes/seedlink.js";

/** Each personality of the fake, with each version of the protocol that it speaks. */
export const SERVERS = [
  { name: "ringserver", protocol: 3 },
  { name: "ringserver", protocol: 4 },
  { name: "seiscomp", protocol: 3 },
  { name: "standard", protocol: 4 },
] as const;

export const split = (bytes: Uint8Array) =>
  Array.from({ length: bytes.length / 512 }, (_, index) => bytes.subarray(512 * index, 512 * (index + 1)));

export async function startServer(name: (typeof SERVERS)[number]["name"], ...records: Uint8Array[]) {
  const server = await FakeSeedLink.start(name);
  onTestFinished(() => server.close());
  for (const bytes of records) server.add(bytes);
  return server;
}
