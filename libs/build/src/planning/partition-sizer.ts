import { groupsByWeight } from "@seisq/core";

/** A partition takes folders until it is expected to have this many targets. */
const TARGETS_PER_PARTITION = 1000;
/** However small the latest folders were, the next may be large. */
const MAX_FOLDERS_PER_PARTITION = 8;

/**
 * Makes partitions of folders, such as those of channels, whose sizes are not known until they are planned. The latest
 * plan stands for those that follow. Until there is one, each partition has a single item.
 */
export class PartitionSizer {
  #targetsPerFolder = TARGETS_PER_PARTITION;

  partitionsOf<Item>(items: Iterable<Item>, foldersOf: (item: Item) => number = () => 1): Iterable<Item[]> {
    return groupsByWeight(items, TARGETS_PER_PARTITION, (item) => foldersOf(item) * this.#targetsPerFolder);
  }

  /** Takes the size of a partition that has been planned. */
  learn(folders: number, targets: number): void {
    if (folders > 0)
      this.#targetsPerFolder = Math.max(TARGETS_PER_PARTITION / MAX_FOLDERS_PER_PARTITION, targets / folders);
  }
}
