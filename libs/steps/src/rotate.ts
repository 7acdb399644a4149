import { checkEpoch, possibleAngles, SCALED_KEY, SeisqError, splitId, type Report } from "@seisq/core";
import { backAzimuthOf, rotateComponents, zneAxes, zrtAxes, type Component } from "@seisq/dsp";
import * as z from "zod";
import type { SensorStep, Trace } from "./step.js";

const options = z.strictObject({
  to: z
    .enum(["ZNE", "ZRT"])
    .default("ZNE")
    .describe("Up, north and east; or, in an event job, up, radial and transverse."),
});

/** SEED's codes of instruments that measure a vector of ground motion, and of their components. */
const COMPONENT_CODE = /^(.[GHJLNPX]|.?)[ZNE123UVWABCRT]$/;
/** A sensor's only component counts as vertical if it is within this many degrees of it. */
const VERTICAL_TOLERANCE = 5;

/** Whether an id names one direction of a sensor of ground motion. */
export const isComponent = (id: string): boolean => COMPONENT_CODE.test(splitId(id).channel);
const isRotatable = ({ channel }: Trace): boolean => isComponent(channel.id) && channel.fs > 0;

function componentOf({ channel, epoch }: Trace, alone: boolean, report: Report): Component {
  const { azimuth, dip } = possibleAngles(epoch ?? {});
  const tilt = 90 - Math.abs(dip ?? 0);
  if (!alone || tilt === 0 || tilt > VERTICAL_TOLERANCE) return { channel, azimuth, dip };
  const text = `with no other component to correct it by, a dip of ${dip} was taken as vertical`;
  report({ kind: "assumed", id: channel.id, message: `${channel.id}: ${text}` });
  return { channel: channel.with().note(text, "processing"), azimuth, dip: 90 * Math.sign(dip!) };
}

/** Adds to the error of a rotation why an angle that the metadata states does not count. */
function withImpossibleAngles(error: SeisqError, sensor: readonly Trace[]): SeisqError {
  const causes = sensor.flatMap(({ channel, epoch }) =>
    (epoch ? checkEpoch(epoch) : []).flatMap(({ fails, text }) => (fails === "rotate" ? `${channel.id}: ${text}` : [])),
  );
  if (causes.length === 0) return error;
  return new SeisqError(error.code, `${error.message} (${[...new Set(causes)].join("; ")})`, { cause: error });
}

export const rotateStep: SensorStep<z.output<typeof options>> = {
  name: "rotate",
  version: 1,
  description: "Rotates the components of each seismic sensor by the azimuth and dip of their epochs.",
  options,
  needsMetadata: true,
  // Components may lie a fraction of an interval apart, so a sample's partner can be across midnight.
  marginSeconds: (_, rateHz) => (rateHz > 0 ? 2 / rateHz : 0),

  idsAfter({ to }, ids) {
    const components = ids.filter(isComponent);
    const letters = [...new Set(components.map((id) => id.at(-1)))].sort().join("");
    const codes = letters === "" || letters === "Z" ? letters : ["EN", "12", "RT"].includes(letters) ? to.slice(1) : to;
    return [...[...codes].map((code) => components[0]!.slice(0, -1) + code), ...ids.filter((id) => !isComponent(id))];
  },

  together(traces, { to }, { report, fail }) {
    const [sensor, others] = [traces.filter(isRotatable), traces.filter((trace) => !isRotatable(trace))];
    const alone = sensor.every(({ channel }) => channel.id.endsWith("Z"));
    const backAzimuth = sensor.map(({ channel }) => backAzimuthOf(channel)).find(Number.isFinite);
    if (to === "ZRT" && backAzimuth === undefined && !alone) {
      const why = "rotation to ZRT needs a back azimuth, which only an event job with the station's position gives";
      for (const trace of sensor) fail(trace, new SeisqError("no-metadata", `${trace.channel.id}: ${why}`));
      return others;
    }
    const components = sensor.map((trace) => componentOf(trace, alone, report));
    const rotated = rotateComponents(components, to === "ZNE" ? zneAxes() : zrtAxes(backAzimuth ?? 0), {
      reuse: true,
      report,
      unrotated: (source, channel, error) => fail({ ...sensor[source], channel }, withImpossibleAngles(error, sensor)),
    });
    const results = rotated.map(({ channel, source, axis: { azimuth, dip } }) => ({
      channel,
      epoch: { ...sensor[source]!.epoch, id: channel.id, azimuth, dip },
      timedAs: sensor[source]!.timedAs ?? sensor[source]!.channel.id,
    }));
    for (const { channel } of results) channel.misc.set(SCALED_KEY, 1);
    return [...results, ...others];
  },
};
