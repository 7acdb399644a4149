import {
  CoeffResp,
  GenResp,
  MultiStageResp,
  PZResp,
  PZResp64,
  type Complex,
  type Resp,
  type StageResp,
} from "@seisq/core";
import {
  C32,
  C64,
  F32,
  F64,
  UnionCodec,
  I64,
  matrix,
  readAll,
  record,
  STR,
  vector,
  writeAll,
  type Codec,
  type FixedCodec,
} from "./codec.js";
import { repeat, type Reader } from "./reader.js";
import { unstorable } from "./writer.js";

/** The code of a stage without a filter. */
const NO_FILTER = 0xff;

const STAGE_FLOATS = ["fs", "gain", "fg", "delay", "corr"] as const;
const STAGE_INTEGERS = ["fac", "os"] as const;
const STAGE_UNITS = ["i", "o"] as const;

/** Up to version 0.52 a CoeffResp held units, and a MultiStageResp none. */
const hasOldUnits = (reader: Reader): boolean => reader.version <= 0.52;

function polesAndZeros<T extends PZResp | PZResp64>(
  make: () => T,
  real: FixedCodec<number>,
  complex: FixedCodec<Complex>,
): Codec<T> {
  const roots = { p: vector(complex), z: vector(complex) };
  const present = record<PZResp | PZResp64>(make, { a0: real, f0: real, ...roots });
  const rootsAlone = record<PZResp | PZResp64>(make, roots);
  return {
    read(reader) {
      if (reader.version > 0.5) return present.read(reader) as T;
      reader.take(real.bytes); // Version 0.50 has a damping constant, and no normalisation.
      return rootsAlone.read(reader) as T;
    },
    write: present.write,
  };
}

const COEFFICIENTS = record(() => new CoeffResp(), { b: vector(F64), a: vector(F64) });

const FILTER_CODECS = {
  GenResp: record(() => new GenResp(), { desc: STR, resp: matrix(C64) }),
  PZResp: polesAndZeros(() => new PZResp(), F32, C32),
  PZResp64: polesAndZeros(() => new PZResp64(), F64, C64),
  CoeffResp: {
    read(reader) {
      if (hasOldUnits(reader)) repeat(2, () => reader.str());
      return COEFFICIENTS.read(reader);
    },
    write: COEFFICIENTS.write,
  } satisfies Codec<CoeffResp>,
};

const FILTERS = new UnionCodec<NonNullable<StageResp>>("stage", FILTER_CODECS);

const MULTI_STAGE: Codec<MultiStageResp> = {
  read(reader) {
    const count = reader.count("a response's stages", 57);
    reader.expect(count, "the codes of stages");
    const codecs = repeat(count, () => {
      if (reader.bytes[reader.offset] !== NO_FILTER) return FILTERS.readCode(reader);
      reader.take(1);
      return undefined;
    });
    const resp = new MultiStageResp({ i: repeat(count, () => ""), o: repeat(count, () => "") });
    resp.stage = codecs.map((codec, stage) => {
      if (codec !== FILTER_CODECS.CoeffResp || !hasOldUnits(reader)) return codec?.read(reader) ?? null;
      resp.o[stage] = reader.str();
      resp.i[stage] = reader.str();
      if (stage === 1) resp.i[0] = resp.o[1]!;
      return COEFFICIENTS.read(reader);
    });
    for (const key of STAGE_FLOATS) resp[key] = readAll(reader, F64, count);
    for (const key of STAGE_INTEGERS) resp[key] = readAll(reader, I64, count);
    if (!hasOldUnits(reader)) for (const key of STAGE_UNITS) resp[key] = reader.strVec("units of stages", count);
    return resp;
  },
  write(writer, resp) {
    const count = resp.stage.length;
    for (const key of [...STAGE_FLOATS, ...STAGE_INTEGERS, ...STAGE_UNITS]) {
      if (resp[key].length !== count) throw unstorable(`${count} stages have ${resp[key].length} values of ${key}`);
    }
    writer.i64(count);
    for (const stage of resp.stage) writer.u8(stage ? FILTERS.codeOf(stage) : NO_FILTER);
    for (const stage of resp.stage) if (stage) FILTERS.write(writer, stage);
    for (const key of STAGE_FLOATS) writeAll(writer, F64, resp[key]);
    for (const key of STAGE_INTEGERS) writeAll(writer, I64, resp[key]);
    for (const key of STAGE_UNITS) writer.strVec(resp[key]);
  },
};

/** In the order of their codes. */
export const RESP_CODECS = { ...FILTER_CODECS, MultiStageResp: MULTI_STAGE };

export const RESPS = new UnionCodec<Resp>("response", RESP_CODECS);

/** Gives the first stage of an old file's response its channel's units, as SeisIO does. */
export function fillOldUnits(reader: Reader, resp: Resp, units: string): void {
  if (hasOldUnits(reader) && resp instanceof MultiStageResp && resp.stage.length > 0) resp.o[0] = units;
}
