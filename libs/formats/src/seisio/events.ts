import { EQLoc, EQMag, PhaseCat, SeisHdr, SeisPha, SeisSrc, SourceTime } from "@seisq/core";
import { CHAR, F32, F64, I64, matrix, record, STR, U8, vector, type Codec } from "./codec.js";
import { MISC } from "./misc.js";
import { NOTES } from "./notes.js";
import { withErrorContext } from "./writer.js";

/** A count that a catalogue did not state is NaN here, and 0 in SeisIO. */
const COUNT: Codec<number> = { read: I64.read, write: (writer, value) => writer.i64(value || 0) };

export const SEIS_PHA = record(() => new SeisPha(), {
  amp: F64,
  d: F64,
  ia: F64,
  res: F64,
  rp: F64,
  ta: F64,
  tt: F64,
  unc: F64,
  pol: CHAR,
  qual: CHAR,
});

export const PHASE_CAT: Codec<PhaseCat> = {
  read(reader) {
    const count = reader.count("a phase catalogue", 68);
    const names = count === 0 ? [] : reader.strVec("phase names", count);
    return new PhaseCat(names.map((name) => [name, SEIS_PHA.read(reader)]));
  },
  write(writer, phases) {
    writer.i64(phases.size);
    if (phases.size > 0) writer.strVec([...phases.keys()]);
    for (const [name, phase] of phases) withErrorContext(`phase ${name}`, () => SEIS_PHA.write(writer, phase));
  },
};

export const EQ_LOC = record(() => new EQLoc(), {
  lat: F64,
  lon: F64,
  dep: F64,
  dx: F64,
  dy: F64,
  dz: F64,
  dt: F64,
  se: F64,
  rms: F64,
  gap: F64,
  dmin: F64,
  dmax: F64,
  nst: COUNT,
  flags: U8,
  datum: STR,
  typ: STR,
  sig: STR,
  src: STR,
});

export const EQ_MAG = record(() => new EQMag(), { val: F32, gap: F64, nst: COUNT, scale: STR, src: STR });

export const SOURCE_TIME = record(() => new SourceTime(), { desc: STR, dur: F64, rise: F64, decay: F64 });

export const SEIS_HDR = record(() => new SeisHdr(), {
  id: STR,
  int: record(() => ({ value: 0, scale: "" }), { value: U8, scale: STR }),
  loc: EQ_LOC,
  mag: EQ_MAG,
  misc: MISC,
  notes: NOTES,
  ot: I64,
  src: STR,
  typ: STR,
});

export const SEIS_SRC = record(() => new SeisSrc(), {
  id: STR,
  eid: STR,
  m0: F64,
  mt: vector(F64),
  dm: vector(F64),
  npol: COUNT,
  gap: F64,
  pax: matrix(F64),
  planes: matrix(F64),
  src: STR,
  st: SOURCE_TIME,
  misc: MISC,
  notes: NOTES,
});
