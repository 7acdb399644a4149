import {
  FormatError,
  type ChannelEpoch,
  type Codes,
  type Finding,
  type StationEpoch,
  type StationSite,
} from "@seisq/core";
import { contents, type Contents } from "../common/format.js";

/** After this many findings in one file, the rest are only counted. */
const MAX_FINDINGS = 100;

/** Collects the epochs of a metadata file. An error discards only the element that contains it. */
export class EpochCollector {
  private readonly epochs: ChannelEpoch[] = [];
  private readonly stations: StationEpoch[] = [];
  private readonly findings: Finding[] = [];
  private firstError: FormatError | undefined;
  private unlisted = 0;

  add(epoch: ChannelEpoch): void {
    this.epochs.push(epoch);
  }

  /** Adds a station that has no channel in the file. */
  addStation({ network, station }: Pick<Codes, "network" | "station">, site: StationSite): void {
    this.stations.push({ id: `${network}.${station}`, ...site });
  }

  report(finding: Finding): void {
    if (this.findings.length < MAX_FINDINGS) this.findings.push(finding);
    else this.unlisted++;
  }

  /** Records an error. `what` names the element that is discarded. */
  recordError(error: FormatError, what: string): void {
    this.firstError ??= error;
    this.report({ kind: "damaged", message: `${error.message}; ${what} is left out` });
  }

  /** Runs `read`, and turns a FormatError into a finding that says what is left out. */
  attempt<T>(what: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.recordError(error, what);
      return undefined;
    }
  }

  /** Returns the contents. Throws the first error if no epoch could be read. */
  finish(file: string): Contents {
    if (this.firstError && this.epochs.length + this.stations.length === 0) throw this.firstError;
    if (this.unlisted) this.findings.push({ kind: "damaged", message: `${file}: ${this.unlisted} more faults` });
    const { epochs, stations, findings } = this;
    return contents({ epochs, findings, ...(stations.length > 0 && { stations }) });
  }
}
