// The saved positions of `seisq stream`. Each list of channels has a file of its own in the tree, so that several streams can
// write to it at once. A stream starts from all the files of its server, so that changing the list loses no position.
import { DOWNLOAD_LOG } from "@seisq/archive";
import { digestOf } from "@seisq/build";
import { uniteSeedLinkStates, type ChannelSpec, type SeedLinkState } from "@seisq/clients";
import { getJson, type Store } from "@seisq/store";

const PREFIX = `${DOWNLOAD_LOG}/stream-`;

/** `server` is HOST:PORT. */
export const stateKeyOf = (server: string, channels: ChannelSpec): string =>
  `${PREFIX}${digestOf(`${server} ${[channels].flat().join()}`, 12)}.json`;

export async function loadState(
  store: Store,
  server: string,
  channels: ChannelSpec,
): Promise<SeedLinkState | undefined> {
  const ownKey = stateKeyOf(server, channels);
  const others: SeedLinkState[] = [];
  for (const key of await store.keys(`${DOWNLOAD_LOG}/`, { depth: 1 })) {
    const state = key.startsWith(PREFIX) && key !== ownKey ? await getJson<SeedLinkState>(store, key) : undefined;
    if (state?.server === server) others.push(state);
  }
  return uniteSeedLinkStates(channels, await getJson<SeedLinkState>(store, ownKey), others);
}
