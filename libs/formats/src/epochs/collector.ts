import { FormatError, type ChannelEpoch, type Finding } from "@seisq/core";
import { contents, type Contents } from "../format.js";

/** Past this many faults in one file, the rest are only counted. */
const MOST_FINDINGS = 100;

/** Gathers the epochs of a metadata file, so that a fault costs only the piece that it is in. */
export class EpochCollector {
  private readonly epochs: ChannelEpoch[] = [];
  private readonly findings: Finding[] = [];
  private firstError: FormatError | undefined;
  private unlisted = 0;

  add(epoch: ChannelEpoch): void {
    this.epochs.push(epoch);
  }

  report(finding: Finding): void {
    if (this.findings.length < MOST_FINDINGS) this.findings.push(finding);
    else this.unlisted++;
  }

  /** Records a fault, with what was lost by it. */
  lose(error: FormatError, what: string): void {
    this.firstError ??= error;
    this.report({ kind: "damaged", message: `${error.message}; ${what} is left out` });
  }

  /** Runs `read`, and turns a FormatError into a finding that says what is left out. */
  attempt<T>(what: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.lose(error, what);
      return undefined;
    }
  }

  /** Throws the first fault if there were faults and nothing else. */
  finish(file: string): Contents {
    if (this.firstError && !this.epochs.length) throw this.firstError;
    if (this.unlisted) this.findings.push({ kind: "damaged", message: `${file}: ${this.unlisted} more faults` });
    return contents({ epochs: this.epochs, findings: this.findings });
  }
}
