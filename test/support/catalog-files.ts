// Small catalogues, written column by column as their formats' descriptions have them.

/** A line of 80 columns, with each text from its column on. Columns count from 1. */
function columns(texts: Record<number, string>): string {
  const line = Array(80).fill(" ");
  for (const [first, text] of Object.entries(texts)) line.splice(Number(first) - 1, text.length, ...text);
  return `${line.join("")}\n`;
}

const ORIGIN = {
  2: "2019",
  7: "12",
  9: "31",
  12: "2359",
  17: "55.5",
  22: "LQ",
  25: "-12.25",
  33: "45.125",
  40: "7.5",
  46: "ABC",
};
const HEAD =
  columns({ ...ORIGIN, 57: "2.1", 60: "CABC", 65: "2.4", 68: "LABC", 80: "1" }) +
  columns({ 2: "GAP=123", 17: "0.25", 28: "1.5", 36: "2.5", 41: "3.5", 80: "E" }) +
  columns({ 2: "ACTION:NEW", 58: "ID:20191231235955", 80: "I" });

/** An event just before midnight with the same three picks, in both layouts of the Nordic format. */
export const NORDIC = {
  old:
    HEAD +
    columns({ 2: "STAT SP IPHASW D HRMM SECON", 80: "7" }) +
    columns({ 2: "ONE", 7: "BZ", 10: "IPg", 17: "D", 19: "2359", 24: "58.25", 65: "0.12", 69: "10" }) +
    columns({ 2: "ONE", 7: "BN", 10: "ESg", 15: "2A", 19: "2400", 25: "1.50", 64: "-0.30", 70: "5" }) +
    columns({ 2: "TWO", 7: "BZ4EPKiKP", 19: "2417", 24: "10.00", 65: "2.00", 70: "0" }) +
    "\n",
  new:
    HEAD +
    columns({ 2: "STAT COM NTLO IPHASE   W HHMM SS.SSS", 80: "7" }) +
    columns({ 2: "ONE", 7: "BHZ", 11: "XX00", 16: "IPg", 27: "2359", 32: "58.250", 44: "D", 65: "0.12", 69: "10" }) +
    columns({ 2: "ONE", 7: "BHN", 11: "XX00", 16: "ESg", 25: "2A2400", 32: "01.500", 64: "-0.30", 70: "5" }) +
    columns({ 2: "TWO", 7: "BHZ", 11: "XX", 16: "EPKiKP", 25: "4", 27: "2417", 32: "10.000", 65: "2.00", 70: "0" }) +
    "\n",
};

/** A Nordic origin line on the last day of 2019. Without a latitude it has no position. */
export const nordicOrigin = (clock: string, agency: string, lat?: string, magnitude = "2.1C"): string =>
  columns({
    ...ORIGIN,
    12: clock,
    25: lat ?? "      ",
    33: lat ? "45.125" : "      ",
    46: agency,
    57: magnitude,
    80: "1",
  });

/** A thrust on a plane that strikes north, with a moment of 2e25 dyne-cm. */
export const NDK = `PDEW 2020/02/29 23:59:58.5  10.00  -60.00  20.0 5.9 6.0 A MADE-UP SEA
C202002292359A   B: 10   20  40 S: 11   21  50 M: 12   22 125 CMT: 1 TRIHD:  2.5
CENTROID:      3.0 0.1  10.25 0.01  -60.50 0.02  25.0  0.5 FIX  S-20200601000000
25  2.000 0.010  0.000 0.020 -2.000 0.030  0.000 0.040  0.000 0.050  0.000 0.060
V10   2.000 90   0   0.000  0 180  -2.000  0  90   2.000   0 45   90 180 45   90
`;

const value = (name: string, text: unknown) => `<${name}><value>${text}</value></${name}>`;
const pick = (id: string, time: string) =>
  `<pick publicID="${id}">${value("time", time)}<waveformID networkCode="XX" stationCode="ONE"/></pick>`;

/** An event whose origin uses the time of one of its two picks. */
export const SCML_EVENTS = `<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12">
<EventParameters>
${pick("Pick/1", "2020-01-01T00:00:05.000000Z")}
${pick("Pick/2", "2020-01-01T00:00:09.000000Z")}
<origin publicID="Origin/1">${value("time", "2020-01-01T00:00:00.000000Z")}${value("latitude", 1)}${value("longitude", 2)}${value("depth", 12.5)}
<arrival><pickID>Pick/1</pickID><phase>P</phase><weight>0.8</weight></arrival>
<arrival><pickID>Pick/2</pickID><phase>S</phase><timeUsed>false</timeUsed><weight>1</weight></arrival>
<magnitude publicID="Magnitude/1">${value("magnitude", 3.3)}<type>MLv</type></magnitude></origin>
<event publicID="abc2020aaaa"><preferredOriginID>Origin/1</preferredOriginID><originReference>Origin/1</originReference></event>
</EventParameters></seiscomp>
`;
