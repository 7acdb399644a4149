import { hasCode, SeisqError } from "@seisq/core";
import { saveFile } from "@seisq/store";
import type { Command } from "commander";
import type { CommonFlags } from "../common/options.js";
import { print, printJson } from "../common/output.js";

const TEMPLATE = `# A seisq job. "seisq plan" previews it, and "seisq run" runs it. Paths are relative to this file.

source:                           # Exactly one of files, fdsn and archive.
  files: data/                    # A folder, file, glob or s3:// location, or a list of them. Any format.
  # fdsn: EARTHSCOPE              # A centre's name or base URL, a list of them, or auto. Needs channels, start and end.
  # archive: s3://lab/counts      # Another seisq archive.

# channels: ["UW.*..EHZ"]         # All by default.
# start: 2018-01-01               # Also 2018.001, now or -7d.
# end: 2019-01-01                 # The end is exclusive.
# metadata: stations.xml          # StationXML, dataless SEED, RESP or SACPZ. With fdsn it is fetched.

steps:                            # Applied in this order. Without steps, samples are stored exactly as they are.
  - detrend
  - taper: { maxSeconds: 10 }
  - filter: { type: bandpass, low: 1, high: 15, poles: 4 }
  # - resample: { rate: 20 }
  # - removeResponse: { to: velocity, preFilter: [0.005, 0.01, 8, 9] }

output: archive/                  # A folder or s3://bucket/prefix.

# export: { format: sds, to: for-obspy/ }   # A copy that every run updates.
# schedule: "30 2 * * *"                    # For "seisq scheduler", in UTC.

# events:                         # Windows around events, in place of whole days.
#   catalog: quakes.xml
#   window: { anchor: P, before: 10, after: 50 }
`;

async function init(file: string, { json }: CommonFlags): Promise<void> {
  await saveFile(file, TEMPLATE, { ifStamp: null }).catch((error: unknown) => {
    throw hasCode(error, "conflict")
      ? new SeisqError("conflict", `${file} is already there; give another name`)
      : error;
  });
  if (json) printJson({ file });
  else print(`Wrote ${file}. Set its source to your data, and then run: seisq plan ${file}`);
}

export function define(command: Command): void {
  command
    .description("write a commented job file")
    .argument("[file]", "the name of the file to write", "job.yaml")
    .action(init);
}
