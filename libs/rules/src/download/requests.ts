import { SECOND_US, totalUs } from "@seisq/core";
import type { DownloadItem } from "./download-task.js";

/** About what Steim-2 takes. */
const BYTES_PER_SAMPLE = 1.2;
const USUAL_RATE_HZ = 100;
const TASK_BYTES = 32_000_000;
const TASK_LINES = 60;
/** Some centres refuse more channel-days at once. */
const TASK_US = 30 * 86_400 * SECOND_US;

export const expectedBytes = ({ rateHz, spans }: DownloadItem): number =>
  Math.round(((rateHz || USUAL_RATE_HZ) * BYTES_PER_SAMPLE * totalUs(spans)) / SECOND_US);

/** Divides a day's items among requests. */
export function* requestsOf(items: Iterable<DownloadItem>): Generator<DownloadItem[]> {
  const fits = (request: readonly DownloadItem[]): boolean => {
    const spans = request.flatMap((item) => item.spans);
    const bytes = request.reduce((sum, item) => sum + expectedBytes(item), 0);
    return bytes <= TASK_BYTES && spans.length <= TASK_LINES && totalUs(spans) <= TASK_US;
  };
  let request: DownloadItem[] = [];
  for (const item of items) {
    if (request.length > 0 && !fits([...request, item])) {
      yield request;
      request = [];
    }
    request.push(item);
  }
  if (request.length > 0) yield request;
}
