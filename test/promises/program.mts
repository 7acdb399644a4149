// A user's program: it reads, filters, writes and reads back.
import { filtfilt, readData, rseis, SeisChannel, SeisData, SeisqError, writeData, wseis } from "seisq";

const x = Float32Array.from({ length: 4000 }, (_, index) => 1000 + Math.round(100 * Math.sin(index)));
await writeData("mseed", "raw.mseed", new SeisChannel({ id: "XX.A..BHZ", fs: 40, startUs: 1.7e15, x }));

const filtered: SeisData = filtfilt(await readData("raw.mseed"), { fl: 1, fh: 15 });
await wseis("filtered.seis", filtered);
const [again] = await rseis("filtered.seis");
if (!(again instanceof SeisData)) throw new Error("expected a SeisData");

const channel: SeisChannel = again.get(0);
const code = await readData("gone").catch((error: unknown) => error instanceof SeisqError && error.code);
console.log(
  channel.id,
  String(channel.sampleCount),
  String(Math.abs(channel.x[2000]! - 100 * Math.sin(2000)) < 1),
  code,
);
