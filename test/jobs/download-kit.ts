// What a fake centre holds, and a job that downloads three days of it.
import { at, noise, Project, records, sensorEpoch, timed } from "./kit.js";

export const RATE = 0.1;
export const DAY = 86_400;
export const channelOf = (id: string, from = -1, days = 5, seed = id.length) =>
  noise(id, at(from, 3), days * DAY, RATE, seed);
export const epochOf = (id: string, more = {}) => ({ ...sensorEpoch(id, 1e9, RATE), startUs: at(-100), ...more });
export const asked = (channel) => timed([channel].flat().map((each) => each.cut({ startUs: at(0), endUs: at(3) })));
export const holding = (...channels) => ({
  records: channels.map((channel) => records(channel)),
  epochs: [...new Set(channels.flat().map(({ id }) => id))].map((id) => epochOf(id)),
});
export const projectOn = (fdsn, job = {}, source = {}) =>
  new Project({ source: { fdsn, ...source }, channels: "XX.*.*.*", start: "2021-12-30", end: "2022-01-02", ...job });
