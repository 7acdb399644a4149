import type { ShardState } from "@seisq/build";

/** They can be told apart with the common kinds of colour blindness. The states are in the order from the best to the worst. */
const COLOURS: Readonly<Record<ShardState, string>> = {
  complete: "#2b8a6e",
  partial: "#e6b422",
  restricted: "#7a5fb5",
  orphaned: "#3d8fd1",
  absent: "#aab2bc",
  failed: "#d5421f",
};

export const colourOfState = (state: ShardState): string => COLOURS[state];

/** From the best to the worst. */
export const STATES_BY_GRAVITY = Object.keys(COLOURS) as ShardState[];
