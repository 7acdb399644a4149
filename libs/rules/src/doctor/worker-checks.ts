// The task with which `seisq doctor` has each worker try what it needs for a job.
import type { Check, Task } from "@seisq/build";
import { credentialPrefixes, findCredentials, resolveCentre } from "@seisq/clients";
import { openStore } from "@seisq/store";
import { attempt, type Outcome } from "./attempt.js";
import { checkPlace, type Place } from "./place-checks.js";

/** A file that the doctor has put in a place. A worker that does not see it has other storage under the same name. */
export interface Marker {
  readonly subject: string;
  readonly location: string;
  readonly key: string;
}

export interface DoctorTask extends Task {
  readonly kind: "doctor";
  /** It only waits, so it needs no thread, and is answered even while all threads compute. */
  readonly stage: "download";
  readonly places: readonly Place[];
  readonly markers: readonly Marker[];
  /** The centres for which the doctor's own machine has a login. */
  readonly centresWithLogin: readonly string[];
}

function checkMarker({ subject, location, key }: Marker): Promise<Check> {
  const remedy = "give every worker the same storage under the same name";
  const look = async (): Promise<Outcome> =>
    (await openStore(location).head(key))
      ? "it sees the same files"
      : { state: "failed", message: "it does not see a file that this machine has just written there", remedy };
  return attempt(subject, look, () => remedy);
}

function checkLogin(name: string): Promise<Check> {
  const centre = resolveCentre(name);
  const remedy = `if it downloads, give it the variables that begin with ${credentialPrefixes(centre)[0]}, or SEISQ_CREDENTIALS`;
  const look = async (): Promise<Outcome> =>
    (await findCredentials(centre))
      ? "it has a login"
      : { state: "warning", message: "it has no login, although this machine has one", remedy };
  return attempt(name, look, () => remedy);
}

export const runDoctorTask = ({ places, markers, centresWithLogin }: DoctorTask): Promise<Check[]> =>
  Promise.all([...places.map(checkPlace), ...markers.map(checkMarker), ...centresWithLogin.map(checkLogin)]);
