// The centre that the fixtures' job downloaded.yaml was run against. Its address is a part of what they stored.
import { FakeCentre, fakeChannel } from "../fakes/centre.js";
import { sensorEpoch } from "../files/fixtures.js";

const PORT = 18471;
const ID = "XX.OLD..VHZ";
const RATE_HZ = 0.1;

/** Six hours around the midnight that ends 2024-03-01. */
const made = fakeChannel(ID, Date.UTC(2024, 2, 1, 21) * 1000, 6 * 3600, {
  rateHz: RATE_HZ,
});

export const downloaded = made.channel;

export const startFixtureCentre = () =>
  FakeCentre.start({ records: [made.records], epochs: [sensorEpoch(ID, 1000, RATE_HZ)] }, PORT);
