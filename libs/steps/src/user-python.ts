// Calls a user's Python function in this thread's interpreter.
import {
  EnvironmentFault,
  flatResp,
  formatTime,
  groupBy,
  SECOND_US,
  segmentSpan,
  type Finding,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { callPython, channelsToSend, receivedSamples, type TraceHeader } from "@seisq/python";
import type { Trace } from "./step.js";
import { sourceOf, type Language, type UserCall } from "./user-language.js";

/** What `runner.py` answers. */
interface Answer {
  /** With `isTemporary`, the surroundings are at fault, as when a package or a file is missing. */
  readonly error?: { readonly message: string; readonly isTemporary: boolean };
  readonly traces?: readonly TraceHeader[];
  readonly rows?: unknown;
  readonly findings?: readonly Pick<Finding, "kind" | "message">[];
}

interface Returned {
  readonly header: TraceHeader;
  readonly segment: Segment;
}

/** Rates that differ by no more than this share differ only by rounding. */
const RATE_ROUNDING = 1e-9;

const isRegular = ({ channel }: Trace): boolean => channel.fs > 0;

async function ask(
  kind: "load" | "step" | "table",
  { files, name, options, together }: UserCall,
  traces: readonly Trace[],
  report: Report,
): Promise<{ answer: Answer; parts: readonly Uint8Array[] }> {
  for (const { id } of traces.filter((trace) => !isRegular(trace)).map(({ channel }) => channel))
    report({
      kind: "warning",
      id,
      message: `${id}: an ObsPy Trace cannot hold irregular samples, so ${name} was not given them`,
    });
  const sent = channelsToSend(traces.filter(isRegular), { withResponses: true });
  if (kind !== "load" && sent.channels.length === 0) return { answer: { traces: [], rows: [] }, parts: [] };

  const request = { kind, file: files[0].file, name, options, together, channels: sent.channels };
  const { message: answer, parts } = await callPython<Answer>(files, request, sent.parts);
  const { error, findings = [] } = answer;
  if (error) throw error.isTemporary ? new EnvironmentFault(error.message) : new Error(error.message);
  const ids = [...new Set(traces.map(({ channel }) => channel.id))];
  for (const { kind: found, message } of findings)
    report({ kind: found, id: together ? undefined : ids[0], message: `${ids.join(", ")}: ${name}: ${message}` });
  return { answer, parts };
}

function checkReturned(returned: readonly Returned[], rateHz: number): void {
  for (const [index, { header, segment }] of returned.entries()) {
    if (!(Math.abs(header.rateHz - rateHz) <= RATE_ROUNDING * rateHz))
      throw new Error(
        `it gave samples at ${header.rateHz} Hz in place of ${rateHz} Hz; a step that changes the rate must state it as "rate"`,
      );
    const before = returned[index - 1];
    if (before && segment.startUs < segmentSpan(before.segment, rateHz).endUs - SECOND_US / rateHz / 2)
      throw new Error(`it gave traces that overlap at ${formatTime(segment.startUs)}`);
    if (before && (before.header.gain !== header.gain || before.header.units !== header.units))
      throw new Error("it gave traces of one channel with different gains or units");
  }
}

/** The channel that the traces make which were returned for one source. */
function channelOf(source: SeisChannel, unsorted: readonly Returned[], rateHz = source.fs): SeisChannel {
  const returned = unsorted.toSorted((a, b) => a.segment.startUs - b.segment.startUs);
  checkReturned(returned, rateHz);
  const { gain, units, isFlat } = returned[0]!.header;
  const segments = returned.map(({ segment }) => segment);
  const channel = source.with({ segments, fs: rateHz, gain, units, resp: isFlat ? flatResp() : undefined });
  for (const note of new Set(returned.flatMap(({ header }) => header.notes))) channel.note(note, "processing");
  return channel;
}

export const PYTHON: Language = {
  noun: "Python file",
  load: async (call) => void (await ask("load", call, [], () => {})),
  async runStep(call, traces, report) {
    const { answer, parts } = await ask("step", call, traces, report);
    const returned = answer.traces!.map((header, index) => ({
      header,
      segment: { startUs: header.startUs, samples: receivedSamples(header, parts[index]!) },
    }));
    const regular = traces.filter(isRegular);
    const bySource = groupBy(returned, ({ header }) => sourceOf(regular, header.id, header.startUs).channel);
    const untouched = traces.filter((trace) => !isRegular(trace)).map(({ channel }) => channel.with());
    return [...[...bySource].map(([source, own]) => channelOf(source, own, call.rateHz)), ...untouched];
  },
  runTable: async (call, traces, report) => (await ask("table", call, traces, report)).answer.rows,
};
