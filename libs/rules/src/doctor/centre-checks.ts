// Asks each centre of a job one very small question for each service that the job needs.
import type { Check } from "@seisq/build";
import {
  credentialPrefixes,
  FdsnClient,
  findCredentials,
  HttpError,
  resolveCentre,
  routeSelections,
  type Centre,
  type Selection,
} from "@seisq/clients";
import { counted, DAY_US, hasCode, SECOND_US, SeisqError } from "@seisq/core";
import type { FdsnSource, Job } from "@seisq/job";
import { attempt, CHECK_SECONDS, type Outcome } from "./attempt.js";

/** A fault is reported at once, and not tried again for a minute. */
const IMPATIENT = { policy: { attempts: 2, longestRetryAfterMs: 1000, silenceMs: (1000 * CHECK_SECONDS) / 2 } };

function remedyAt(centre: Centre, error: unknown): string {
  const [prefix] = credentialPrefixes(centre);
  if (hasCode(error, "restricted"))
    return `check the login in ${prefix}USER and ${prefix}PASSWORD, ${prefix}TOKEN, ${prefix}EIDA_TOKEN or SEISQ_CREDENTIALS`;
  if (hasCode(error, "not-found")) return "check the centre's URL, and that it offers this service";
  if (error instanceof HttpError && error.status !== undefined) return "try again later, or ask the centre";
  return "check the centre's URL, the network, and HTTPS_PROXY and NO_PROXY";
}

async function askForStations(
  client: FdsnClient,
  selections: readonly Selection[],
  job: Job,
  source: FdsnSource,
): Promise<Outcome> {
  try {
    const { documents } = await client.stations(selections, { level: "network", format: "text", area: source.region });
    if (documents.length > 0) return "it knows some of the job's channels";
    const remedy = "check channels, start, end and region; an empty location code is the blank one, and * is any";
    return { state: "warning", message: "it knows none of the job's channels", remedy };
  } catch (error) {
    if (!hasCode(error, "not-found")) throw error;
    if (job.metadata.length > 0) return "the centre has none, so the job's metadata takes its place";
    const remedy = 'check the URL; if this centre has no station service, give the job "metadata"';
    return { state: "failed", message: (error as SeisqError).message, remedy };
  }
}

async function askForWaveforms(client: FdsnClient, { id, startUs }: Selection): Promise<Outcome> {
  const fromUs = Number.isFinite(startUs) ? startUs : Date.now() * 1000 - DAY_US;
  try {
    await client.dataselect([{ id, startUs: fromUs, endUs: fromUs + SECOND_US }], () => {});
  } catch (error) {
    // A wide pattern may be too much for one request, even for a second. A run asks for its channels by name.
    if (!hasCode(error, "limit")) throw error;
  }
  return (await findCredentials(client.centre)) ? "it answers, and accepts the login" : "it answers, without a login";
}

async function checkCentre(centre: Centre, selections: readonly Selection[], job: Job, source: FdsnSource) {
  const client = new FdsnClient(centre, IMPATIENT);
  const remedyFor = (error: unknown): string => remedyAt(centre, error);
  return [
    await attempt(`${centre.name} station`, () => askForStations(client, selections, job, source), remedyFor),
    await attempt(`${centre.name} dataselect`, () => askForWaveforms(client, selections[0]!), remedyFor),
  ];
}

/** The centres of a source with what each is asked for, and the check of the routing services if it has "auto". */
async function centresOf(job: Job, source: FdsnSource) {
  const selections = job.channels!.map((id) => ({ id, ...job.span }));
  const isAuto = (name: string): boolean => name.toLowerCase() === "auto";
  const routes = source.centres
    .filter((name) => !isAuto(name))
    .map((name) => ({ centre: resolveCentre(name), selections }));
  async function askRouters(): Promise<Outcome> {
    const routing = await routeSelections(selections, { ...IMPATIENT, area: source.region });
    routes.push(...routing.routes);
    if (routing.failures.length > 0)
      return { state: "failed", message: routing.failures.join("; "), remedy: "try again later, or name the centres" };
    if (routing.routes.length > 0) return `they name ${counted(routing.routes.length, "centre")}`;
    return { state: "warning", message: "they name no centre", remedy: "check channels, start, end and region" };
  }
  const remedyFor = (): string => "check the network, and HTTPS_PROXY and NO_PROXY; or name the centres";
  const checks = source.centres.some(isAuto) ? [await attempt("routing services", askRouters, remedyFor)] : [];
  return { routes, checks };
}

function checkEventService(name: string, { span }: Job): Promise<Check> {
  const centre = resolveCentre(name);
  const query = { startUs: span.startUs, endUs: span.startUs + SECOND_US };
  const ask = (): Promise<Outcome> => new FdsnClient(centre, IMPATIENT).events(query).then(() => "it answers");
  return attempt(`${centre.name} event`, ask, (error) => remedyAt(centre, error));
}

/** Gives the checks, and the names of the centres for which this machine has a login. */
export async function checkCentres(job: Job): Promise<{ checks: Check[]; withLogin: string[] }> {
  const { source, events } = job;
  const ofEvents = events?.fdsn === undefined ? [] : [checkEventService(events.fdsn, job)];
  if (source.kind !== "fdsn") return { checks: await Promise.all(ofEvents), withLogin: [] };
  const { routes, checks } = await centresOf(job, source);
  const ofCentres = routes.map(({ centre, selections }) => checkCentre(centre, selections, job, source));
  const withLogin: string[] = [];
  for (const { centre } of routes)
    if (await findCredentials(centre).catch(() => undefined)) withLogin.push(centre.name);
  return { checks: [...checks, ...(await Promise.all([...ofCentres, ...ofEvents])).flat()], withLogin };
}
