// Finds the columns of a table of picks. Most have a row for each pick; SeisBench's datasets have a column for each phase.
import { givesTime, PLAIN_TIME, takeTime, takeWholeTime, type TimeColumns, type TimeKeys } from "./time-columns.js";
import { holdsOnly, type FreeColumns, type TitledColumn } from "./titles.js";

type Optional = TitledColumn | undefined;

/** The columns of one pick in a row. */
export interface PhaseColumns {
  /** The phase of all rows, or the columns that name it, in order of preference. */
  readonly phase: string | readonly TitledColumn[];
  readonly time: TimeColumns;
  /** With this, `time` is that of a trace's first sample, and the pick is at this sample of it. */
  readonly sample?: Optional;
  /** A more exact name for the phase of all rows. */
  readonly exactPhase?: Optional;
  readonly weight: Optional;
  readonly score: Optional;
  readonly mode: Optional;
  readonly uncertainty: Optional;
  readonly residual: Optional;
  readonly polarity: Optional;
  readonly onset: Optional;
  readonly isUsed?: Optional;
}

export interface PickColumns {
  /** It may hold a whole channel id. */
  readonly station: Optional;
  readonly network: Optional;
  readonly location: Optional;
  readonly channel: Optional;
  readonly rate: Optional;
  readonly interval: Optional;
  readonly phases: readonly PhaseColumns[];
  /** The required columns that the table lacks. */
  readonly missing: readonly string[];
}

const STATION_KEYS = "station sta stationcode stationid stationname traceid seedid channelid nslc";
const PHASE_KEYS = "iscphase phase phasetype phasename phasehint picktype repphase";
const PICK_TIME: TimeKeys = {
  time: "picktime phasetime arrivaltime peaktime onsettime arrtime",
  date: "pickdate phasedate arrivaldate",
};
/** Titles such as trace_Pg_arrival_sample, and EQTransformer's p_arrival_time. */
const PHASE_TITLE = /^(?:trace_)?([ps][a-z\d]{0,6}?)[_ ](?:arrival[_ ](sample|time)|time)$/i;

/** Most pickers write the two waves as p and s. In a bulletin these would be the rays that leave the source upwards. */
export const withCapitalWave = (phase: string): string => (/^[ps]$/.test(phase) ? phase.toUpperCase() : phase);

function phaseOfTitle({ title }: TitledColumn): { phase: string; isSample: boolean } | undefined {
  const [, phase, unit] = PHASE_TITLE.exec(title) ?? [];
  const isPhase = phase && (unit ? !/^(?:pick|phase)$/i.test(phase) : /^[ps][gnb]?$/i.test(phase));
  return isPhase ? { phase, isSample: unit?.toLowerCase() === "sample" } : undefined;
}

function takeColumnsByPhase(free: FreeColumns): PhaseColumns[] {
  const start = free.takeNamed("tracestarttime");
  const polarityOfP = free.takeNamed("tracepolarity");
  const all = free.all.flatMap((column) => {
    const found = phaseOfTitle(column);
    return found && (start || !found.isSample) ? { ...found, column: free.take(column) } : [];
  });
  // A time is more exact than a sample.
  const hasTime = (phase: string): boolean => all.some((each) => each.phase === phase && !each.isSample);
  return all
    .filter(({ phase, isSample }) => !isSample || !hasTime(phase))
    .map(({ phase, isSample, column }) => {
      const take = (...names: string[]): Optional =>
        free.takeNamed(
          names
            .flatMap((name) => [`trace${phase}${name}`, phase + name])
            .join(" ")
            .toLowerCase(),
        );
      return {
        phase: withCapitalWave(phase),
        time: { time: isSample ? start : column },
        sample: isSample ? column : undefined,
        exactPhase: take("phase"),
        weight: take("weight"),
        score: take("probability"),
        mode: take("status"),
        uncertainty: take("uncertaintys", "arrivaluncertaintys"),
        residual: free.takeNamed(`path${phase.toLowerCase()}residuals`),
        polarity: take("polarity") ?? (withCapitalWave(phase) === "P" ? polarityOfP : undefined),
        onset: take("onset"),
      };
    });
}

function takePickOfRow(
  free: FreeColumns,
  phase: readonly TitledColumn[],
  refuse: (detail: string) => void,
): PhaseColumns {
  const own = takeWholeTime(free, PICK_TIME);
  const take = (keys: string): Optional =>
    free.takeNamed(["pick", "phase", ""].flatMap((prefix) => keys.split(" ").map((key) => prefix + key)).join(" "));
  return {
    phase: phase.map((column) => free.take(column)),
    time: givesTime(own) ? own : takeTime(free, PLAIN_TIME, refuse),
    weight: take("weight timeweight"),
    score: take("score probability prob peakvalue confidence"),
    mode: take("evaluationmode mode status"),
    uncertainty: take("uncertainty uncertaintys timeuncertainty"),
    residual: take("residual timeresidual res"),
    polarity: take("polarity firstmotion"),
    onset: take("onset"),
    isUsed: take("tdef timeused"),
  };
}

/** Takes nothing, and gives undefined, if the table is not one of picks. */
export function takePicks(free: FreeColumns, refuse: (detail: string) => void): PickColumns | undefined {
  const typed = free.named("type").filter((column) => holdsOnly(column, /^[ps][gnb]?$/i));
  const phase = [...free.named(PHASE_KEYS), ...typed];
  const hasColumnsByPhase = phase.length === 0 && free.all.some(phaseOfTitle);
  // seisq's own tables, and the input of GaMMA, have the channel under "id".
  const ids = free.named("id").filter((column) => holdsOnly(column, /^\w*\.[a-z\d]*[a-z]\w*(?:\.[\w-]*){0,2}$/i));
  const [station] = [...free.named(STATION_KEYS), ...ids];
  const hasPhase = phase.length > 0 || hasColumnsByPhase;
  const hasTime = free.named(`${PICK_TIME.time} ${PLAIN_TIME.time}`).length > 0;
  // A catalogue may name a station too, such as the nearest.
  const mayBeCatalogue = free.all.some(({ key }) => /^lat|latitude|^evla/.test(key));
  const lacksOne = !mayBeCatalogue && hasTime && (station ?? hasPhase);
  if (!(station && hasPhase) && !lacksOne) return undefined;

  free.take(station);
  const phases = hasColumnsByPhase ? takeColumnsByPhase(free) : [takePickOfRow(free, phase, refuse)];
  const has = { station, phase: hasPhase, pick_time: phases.length > 0 && givesTime(phases[0]!.time) };
  const isCode = (column: TitledColumn): boolean => column.values().every(({ length }) => length <= 3);
  return {
    station,
    network: free.takeNamed("network net networkcode stationnetworkcode"),
    location: free.take(free.named("locationcode stationlocationcode loc location").find(isCode)),
    channel: free.takeNamed("channel cha chan chn channelcode tracechannel stationchannels"),
    rate: free.takeNamed("tracesamplingratehz"),
    interval: free.takeNamed("tracedts"),
    phases,
    missing: Object.entries(has).flatMap(([name, found]) => (found ? [] : name)),
  };
}
