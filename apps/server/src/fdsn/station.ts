import { overlaps, type ChannelEpoch } from "@seisq/core";
import { encodeStationText, encodeStationXml, type StationLevel } from "@seisq/formats";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "./errors.js";
import { AREA, CODES, type Query } from "./query.js";
import type { Answer, Service } from "./routes.js";

const MAX_RESPONSES = 5000;

async function query(request: Query, view: ArchiveView): Promise<Answer | undefined> {
  const level = request.text("level") as StationLevel;
  const format = request.text("format");
  if (level === "response" && format === "text") throw new Refusal(400, "text has no response level");
  const matchesRequest = ({ id, startUs = -Infinity, endUs = Infinity, latitude, longitude }: ChannelEpoch): boolean =>
    request.lines.some((line) => line.matches(id) && overlaps(line, { startUs, endUs })) &&
    request.isInArea(latitude, longitude) &&
    Object.entries({ start: startUs, end: endUs }).every(
      ([side, timeUs]) => !(timeUs >= request.number(`${side}before`)! || timeUs <= request.number(`${side}after`)!),
    );
  const epochs = (await view.epochs((id) => request.lines.some(({ matches }) => matches(id)))).filter(matchesRequest);
  if (epochs.length === 0) return undefined;
  if (level === "response" && epochs.length > MAX_RESPONSES)
    throw new Refusal(413, `a reply may have up to ${MAX_RESPONSES} responses; divide the request`);
  if (level !== "response" && format === "text")
    return { type: "text/plain; charset=utf-8", body: encodeStationText(epochs, { level }) };
  return { type: "application/xml", body: encodeStationXml(epochs, { level, source: "seisq" }) };
}

export const station: Service = {
  parameters: {
    ...CODES,
    startbefore: "time",
    startafter: "time",
    endbefore: "time",
    endafter: "time",
    includerestricted: "boolean",
    ...AREA,
    level: ["station", "network", "channel", "response"],
    format: ["xml", "text"],
  },
  resources: { query },
  takesPost: true,
};
