import { counted, eventFieldsOf, hasCode, isUnsetResp, type Report, type SeisChannel } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import type { ExportFormat } from "../writers/format.js";
import { rejoined, snapped } from "../writers/joining.js";
import { withWindowsWhole, type ChannelsOfDay } from "../writers/midnight.js";
import { SDS } from "../writers/mseed.js";
import { stationKeyOf, writeStations } from "../writers/station-file.js";
import { writeOneFile, type Target } from "../writers/target.js";
import type { Conversion, Input } from "./conversion.js";
import { DaySorter } from "./day-sorter.js";
import { DocumentSet } from "./documents.js";
import { SdsGatherer } from "./sds-gatherer.js";

/** Joins what is continuous. A format that can hold the jitter of records keeps it. */
function joined(channels: readonly SeisChannel[], format: ExportFormat, report: Report): SeisChannel[] {
  return format.holds.includes("jitter") ? rejoined(channels) : snapped(channels, report);
}

function* withJoinedChannels(
  days: Iterable<ChannelsOfDay>,
  format: ExportFormat,
  report: Report,
): Generator<ChannelsOfDay> {
  for (const day of days) yield { ...day, channels: joined(day.channels, format, report) };
}

/** One conversion of waveforms, in each of the three shapes that its target can have. */
class WaveformConversion {
  readonly #conversion: Conversion;
  readonly #format: ExportFormat;
  readonly #documents = new DocumentSet();
  readonly #scaled = new Set<string>();
  /** The channels that have the event or the picks of a SAC header. */
  readonly #picked = new Set<string>();
  #found = false;

  constructor(conversion: Conversion, format: ExportFormat) {
    this.#conversion = conversion;
    this.#format = format;
  }

  async run(target: Target): Promise<boolean> {
    const { store, name } = target;
    if (this.#format === SDS) await this.#toSds(store);
    else if (name === undefined) await this.#toFolder(store);
    else await this.#toFile({ store, name });
    if (this.#found) await this.#finish(target);
    return this.#found;
  }

  #forEachInput(take: (input: Input) => Promise<void> | void): Promise<void> {
    return this.#conversion.forEachInput("waveforms", (input) => {
      this.#documents.add(input);
      this.#found ||= input.channels.length > 0;
      for (const { id, gain, resp } of input.channels) if (gain !== 1 || !isUnsetResp(resp)) this.#scaled.add(id);
      for (const channel of input.channels) if (eventFieldsOf(channel).length > 0) this.#picked.add(channel.id);
      return take(input);
    });
  }

  async #toSds(store: Store): Promise<void> {
    const gatherer = new SdsGatherer(this.#conversion, store);
    await this.#forEachInput((input) => gatherer.add(input));
    await gatherer.flush();
  }

  async #toFolder(store: Store): Promise<void> {
    const [conversion, format] = [this.#conversion, this.#format];
    const { report } = conversion;
    const sorter = new DaySorter();
    try {
      await this.#forEachInput(async ({ channels }) => {
        for (const channel of channels) await conversion.attempt(() => sorter.add([channel]));
      });
      const { epochs } = this.#documents;
      const days = withJoinedChannels(sorter.days(), format, report);
      for (const { id, day, channels } of format.keepsWindowsWhole ? withWindowsWhole(days, report) : days) {
        await conversion.attempt(async () => {
          const own = epochs.filter((epoch) => epoch.id === id);
          const content = { id, day, channels, epochs: own };
          for (const { key, parts } of await format.dayFiles(content, { report }))
            await conversion.put(store, key, parts);
        });
      }
    } finally {
      sorter.dispose();
    }
  }

  async #toFile(target: Required<Target>): Promise<void> {
    const [conversion, format] = [this.#conversion, this.#format];
    const { report } = conversion;
    const bytes = await writeOneFile(
      target,
      (path) => format.openFile!(path, { report }),
      async (writer) => {
        let added = false;
        await this.#forEachInput(({ channels }) => {
          for (const channel of joined(channels, format, report)) {
            try {
              writer.add([channel]);
              added = true;
            } catch (error) {
              if (!hasCode(error, "unsupported")) throw error;
              conversion.fail(error);
            }
          }
        });
        if (added) writer.close(this.#documents);
        return added;
      },
    );
    if (bytes !== undefined) conversion.result.files.push(nameIn(target.store, target.name));
  }

  /** Puts beside the waveforms the metadata that they cannot hold, and says what is left out. */
  async #finish(target: Target): Promise<void> {
    const conversion = this.#conversion;
    const { name, holds } = this.#format;
    const { epochs, events } = this.#documents;
    const warn = (message: string): void => conversion.report({ kind: "warning", message });
    if (epochs.length > 0 && !holds.includes("epochs")) {
      await conversion.attempt(async () => {
        conversion.checkNotInput(target.store, (await stationKeyOf(target)).key);
        conversion.result.files.push((await writeStations(target, epochs))!);
      });
    }
    for (const { id } of epochs) this.#scaled.delete(id);
    if (this.#scaled.size > 0 && !holds.includes("fields"))
      warn(
        `${name} holds no gain or response, so those of ${counted(this.#scaled.size, "channel")} are left out; --format stationxml writes them`,
      );
    if (this.#picked.size > 0 && !holds.includes("event fields"))
      warn(
        `${name} holds no SAC header, so the event and the picks of ${counted(this.#picked.size, "channel")} are left out`,
      );
    const keepsEvents = holds.includes("events") || (holds.includes("one event") && events.length === 1);
    if (events.length > 0 && !(keepsEvents && target.name !== undefined))
      warn(
        `${counted(events.length, "event")} of the input cannot go with the waveforms; --format quakeml writes events`,
      );
  }
}

/** Says whether the input had any samples. */
export const convertWaveforms = (conversion: Conversion, format: ExportFormat, target: Target): Promise<boolean> =>
  new WaveformConversion(conversion, format).run(target);
