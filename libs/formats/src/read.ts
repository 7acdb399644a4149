// Reads a file of any format, packed or not.
import { FormatError, isDataLoss, isGroundMotion, MadeUpIds, SeisqError, type Finding, type Report } from "@seisq/core";
import { cutFillValues, hasFillAmongIntegers } from "./common/fill-value.js";
import type { Contents, Format, ReadOptions } from "./common/format.js";
import { datalessFormat } from "./dataless/read.js";
import { hasDataRecords, isSeedVolume } from "./dataless/volume.js";
import { whyNoEventTable } from "./event-csv/format.js";
import { mseed3Format, mseedFormat } from "./mseed/format.js";
import { membersOf, type Member } from "./packed/members.js";
import { formatNamed, formatOfFile, type RegisteredFormat } from "./registry.js";
import { seisioFormat } from "./seisio/format.js";
import { UnreadFormatError, whyUnread } from "./support/foreign.js";

/** The options of {@link readContents}. */
export interface ReadRequest {
  /** The file's name, for messages and for formats whose codes are in the name. */
  readonly file: string;
  /** Detected from the content if omitted. */
  readonly format?: string | Format;
  readonly options?: ReadOptions;
  /** A full SEED volume holds both waveforms and metadata. Its waveforms are read unless this is "metadata". */
  readonly want?: Format["holds"];
  /** Chooses among the members of a zip or tar file. By default all of a known format are read. */
  readonly isWantedMember?: (format: Format, bytes: Uint8Array) => boolean;
}

/** A file that is not packed, with its format. */
export interface KnownMember extends Member {
  readonly format: RegisteredFormat;
}

export const holdsRecords = (format: Format | undefined): boolean => format === mseedFormat || format === mseed3Format;

function chooseFormat(bytes: Uint8Array, { format, want }: ReadRequest): RegisteredFormat | undefined {
  if (format) return typeof format === "string" ? formatNamed(format) : format;
  if (isSeedVolume(bytes)) return want === "metadata" || !hasDataRecords(bytes) ? datalessFormat : mseedFormat;
  return formatOfFile(bytes);
}

function unknownFormat({ file, bytes }: Member): FormatError {
  const unread = whyUnread(bytes);
  if (unread) return new UnreadFormatError(file, unread);
  if (bytes.length === 0) return new FormatError("unknown-format", { file }, "the file is empty");
  const detail = whyNoEventTable(bytes) ?? "its content is of no format that seisq knows";
  return new FormatError("unknown-format", { file }, detail);
}

/** miniSEED says itself which records hold integers, and SeisIO's files hold what was once read from some other format. */
const leavesFillValues = (format: Format): boolean => !holdsRecords(format) && format !== seisioFormat;

/** Reads one member, and does what holds for all formats. */
export async function readMember(
  { file, bytes, format }: KnownMember,
  options: ReadOptions | undefined,
): Promise<Contents> {
  const found = await format.read(bytes, { file, options });
  for (const channel of found.channels) {
    if (leavesFillValues(format)) cutFillValues(channel, hasFillAmongIntegers, found.findings);
    if (options?.counts && isGroundMotion(channel)) channel.units = "";
  }
  return found;
}

/**
 * Calls `visit` for the file itself or, in a zip or tar file, for each wanted member of a known format. A member that cannot be
 * read is reported, and the others go on. It throws if nothing can be read.
 */
export async function forEachMember(
  stored: Uint8Array,
  request: ReadRequest,
  report: Report,
  visit: (member: KnownMember) => Promise<void>,
): Promise<void> {
  const { file, isWantedMember } = request;
  const failures: SeisqError[] = [];
  const reportUnpacking: Report = (finding) => {
    if (isDataLoss(finding)) failures.push(new SeisqError("malformed", finding.message));
    report(finding);
  };
  let count = 0;
  for await (const member of membersOf(stored, file, reportUnpacking)) {
    const format = chooseFormat(member.bytes, request);
    if (format && member.isAmongOthers && isWantedMember?.(format, member.bytes) === false) continue;
    try {
      if (!format) throw unknownFormat(member);
      await visit({ ...member, format });
      count++;
    } catch (error) {
      if (!member.isAmongOthers || !(error instanceof FormatError)) throw error;
      if (!format && !(error instanceof UnreadFormatError)) continue;
      failures.push(error);
      report({ kind: format ? "damaged" : "warning", message: error.message });
    }
  }
  if (count > 0) return;
  const failure = failures.find((error) => !(error instanceof UnreadFormatError)) ?? failures[0];
  throw failure ?? new FormatError("unknown-format", { file }, "it holds no file of a format that is looked for");
}

/**
 * Reads a file of any format, packed or not. Of a zip or tar file it gives all members' contents together, with the format
 * of the first that holds what is wanted, which by default is waveforms.
 */
export async function readContents(
  stored: Uint8Array,
  request: ReadRequest,
): Promise<Contents & { readonly format: RegisteredFormat }> {
  const findings: Finding[] = [];
  const report: Report = (finding) => void findings.push(finding);
  const madeUpIds = new MadeUpIds();
  const parts: (Contents & { readonly format: RegisteredFormat })[] = [];
  await forEachMember(stored, request, report, async (member) => {
    const found = await readMember(member, request.options);
    found.findings.forEach(report);
    madeUpIds.separate(found.channels, member.file, report);
    parts.push({ ...found, format: member.format });
  });
  if (parts.length === 1) return { ...parts[0]!, findings };
  return {
    format: (parts.find(({ format }) => format.holds === (request.want ?? "waveforms")) ?? parts[0]!).format,
    channels: parts.flatMap(({ channels }) => channels),
    epochs: parts.flatMap(({ epochs }) => epochs),
    stations: parts.flatMap(({ stations = [] }) => stations),
    events: parts.flatMap(({ events }) => events),
    picks: parts.flatMap(({ picks = [] }) => picks),
    findings,
  };
}
