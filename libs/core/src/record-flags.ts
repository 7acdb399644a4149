/** The flags of miniSEED records that say something of their quality. The first eight are in the order of SEED's bits. */
export const RECORD_FLAGS = [
  "amplifierSaturation",
  "digitizerClipping",
  "flaggedSpikes",
  "glitches",
  "missingPaddedData",
  "telemetrySyncError",
  "digitalFilterCharging",
  "suspectTimeTag",
  "calibrationSignal",
  "clockLocked",
] as const;

export type RecordFlag = (typeof RECORD_FLAGS)[number];
