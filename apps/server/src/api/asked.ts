// The parameters of the dashboard's requests.
import { auditedAccount, QUALITY } from "@seisq/archive";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";

export type Asked = URLSearchParams;

export function numberIn(asked: Asked, name: string, byDefault?: number): number {
  if (byDefault !== undefined && !asked.get(name)) return byDefault;
  const value = Number(asked.get(name) || NaN);
  if (!Number.isFinite(value) || Math.abs(value) > 9e15) throw new Refusal(400, `${name} must be a number`);
  return value;
}

export async function idIn(asked: Asked, view: ArchiveView): Promise<string> {
  const id = asked.get("id") ?? "";
  if ((await view.knownIds()).includes(id)) return id;
  const isInEarlierYear =
    !/[*?]/.test(id) && (await auditedAccount(view.archive, { channels: [id] })).ids().includes(id);
  // A step may have given the waveforms other ids than those of the source, which the table keeps.
  if (isInEarlierYear || (await view.archive.dataset(QUALITY).ids()).includes(id)) return id;
  throw new Refusal(404, `the archive has no channel ${id}`);
}
