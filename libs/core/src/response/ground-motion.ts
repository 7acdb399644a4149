import type { SeisChannel } from "../channel.js";
import { groundMotionOf } from "./units.js";

/** Whether a channel says that its samples are ground motion as they are, and not counts. */
export const isGroundMotion = ({ gain, units }: Pick<SeisChannel, "gain" | "units">): boolean =>
  gain === 1 && units !== "" && groundMotionOf(units) !== undefined;

/** Why station metadata gives such a channel no gain and no response. */
export const groundMotionText = ({ units }: Pick<SeisChannel, "units">): string =>
  `the samples say that they are ground motion in ${units} already, so the response in the metadata is not applied to them`;
