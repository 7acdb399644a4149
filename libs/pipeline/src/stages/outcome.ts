import { EPOCH_KEY, type NewRow } from "@seisq/archive";
import { counted, messageOf, type Finding, type SeisChannel } from "@seisq/core";
import { isEnvironmentFault, isStoreFault } from "../faults.js";

/** What a task made of a shard: its row, and what the run should say of it. */
export interface Outcome extends Omit<NewRow, "day"> {
  readonly errors?: readonly string[];
  readonly warnings?: readonly string[];
  /** Nothing comes of the shard any more, so the run is to remove its file. */
  readonly isVoid?: boolean;
  readonly isStorageFault?: boolean;
}

/** In an event's header: its rows of the account. */
export const WINDOWS_KEY = "seisq.windows";

export const epochsOf = (channels: readonly SeisChannel[]): Pick<Outcome, "epochs"> => {
  const epochs = [...new Set(channels.flatMap(({ misc }) => (misc.get(EPOCH_KEY) as string | undefined) ?? []))];
  return epochs.length > 0 ? { epochs } : {};
};

/** A fault of the surroundings leaves no fingerprint, so that the next run tries again. */
export function failureOf(id: string, fingerprint: string, error: unknown): Outcome {
  const failure = { id, state: "failed", coverage: 0, reason: messageOf(error) } as const;
  return isEnvironmentFault(error) ? { ...failure, isStorageFault: isStoreFault(error) } : { ...failure, fingerprint };
}

const MAX_REASONS = 4;

/** Some sentences as one reason. The file's notes have them all. */
export function reasonOf(sentences: readonly string[]): string {
  const distinct = [...new Set(sentences)];
  const more = distinct.length - MAX_REASONS;
  return [...distinct.slice(0, MAX_REASONS), ...(more > 0 ? [`and ${counted(more, "more remark")}`] : [])].join("; ");
}

/** Whether a finding changed or lost a value, or may have. The others are only noted in the file. */
export const isWeighty = ({ kind }: Finding): boolean => !["duplicate", "snapped", "skipped"].includes(kind);
