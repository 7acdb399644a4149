// `seisq doctor`: tries what a job needs, first from this machine and then from each worker.
import type { Check, ClusterDoctor } from "@seisq/build";
import type { Job } from "@seisq/job";
import { openStore, temporaryName } from "@seisq/store";
import { checkCentres } from "./centre-checks.js";
import { checkPlace, placesOf, storeToWriteIn, type Place } from "./place-checks.js";
import type { DoctorTask, Marker } from "./worker-checks.js";

/** The run itself reads these, and hands the workers what they need of them. */
const ROLES_OF_THE_RUN = ["metadata", "catalog"];

async function putMarker({ role, location }: Place): Promise<Marker> {
  const store = storeToWriteIn(location);
  const { key } = await store.put(temporaryName(), [Buffer.from("seisq doctor\n")]);
  return { subject: `${role} ${location}`, location: store.location, key };
}

/** `places` are those that this machine can use. A fault of any other has been reported already. */
async function checkCluster(job: Job, cluster: ClusterDoctor, places: readonly Place[], centresWithLogin: string[]) {
  const markers: Marker[] = [];
  try {
    for (const place of places) if (place.use === "write") markers.push(await putMarker(place));
    const task: DoctorTask = {
      kind: "doctor",
      stage: "download",
      runsUserCode: job.outputs.some(({ modules }) => Object.keys(modules).length > 0),
      s3Places: job.s3Places,
      places: places.filter(({ role }) => !ROLES_OF_THE_RUN.includes(role)),
      markers,
      centresWithLogin,
    };
    const downloads = job.source.kind === "fdsn" ? ["download" as const] : [];
    return await cluster(task, job.outputs.length > 0 ? [...downloads, "read"] : downloads);
  } finally {
    for (const { location, key } of markers) await openStore(location).delete(key);
  }
}

export async function diagnose(
  job: Job,
  cluster: ClusterDoctor | undefined,
  onCheck: (check: Check) => void,
): Promise<void> {
  const places = placesOf(job);
  const ofCentres = checkCentres(job);
  const ofPlaces = await Promise.all(places.map(checkPlace));
  for (const check of ofPlaces) onCheck(check);
  const { checks, withLogin } = await ofCentres;
  for (const check of checks) onCheck(check);
  if (!cluster) return;
  const usable = places.filter((_, index) => ofPlaces[index]!.state === "ok");
  for (const check of await checkCluster(job, cluster, usable, withLogin)) onCheck(check);
}
