import { SeisqError, type SeisChannel } from "@seisq/core";
import { MAX_RECORD_DAYS, mostSamplesInRecord } from "../mseed/header.js";

/** From this rate up, a day has so many samples that a file's size bounds the number of its days. */
const SLOW_RATE_HZ = 0.001;

/** Refuses to divide into days a trace whose few samples would make thousands of them. */
export function checkSpanOfSlowChannel({ id, fs, segments }: SeisChannel): void {
  const tooLong =
    fs > 0 && fs < SLOW_RATE_HZ && segments.find(({ samples }) => samples.length > mostSamplesInRecord(fs));
  if (!tooLong) return;
  const found = `${id} has ${tooLong.samples.length} samples at ${fs} Hz`;
  throw new SeisqError("limit", `${found}; below ${SLOW_RATE_HZ} Hz, a trace may span up to ${MAX_RECORD_DAYS} days`);
}
