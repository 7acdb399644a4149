import { GenLoc, GeoLoc, NodalLoc, UTMLoc, XYLoc, type Loc } from "@seisq/core";
import { CHAR, F64, UnionCodec, I64, record, smallInteger, STR, vector, type Codec } from "./codec.js";
import { checkedInteger } from "./writer.js";

const METRES: Codec<number> = {
  read: I64.read,
  write: (writer, value) => writer.i64(checkedInteger(value, 0, Number.MAX_SAFE_INTEGER)),
};

const PLACING = { el: F64, dep: F64, az: F64, inc: F64 };
const POINT = { x: F64, y: F64, z: F64 };

/** In the order of their codes. */
export const LOC_CODECS = {
  GenLoc: record(() => new GenLoc(), { datum: STR, loc: vector(F64) }),
  GeoLoc: record(() => new GeoLoc(), { datum: STR, lat: F64, lon: F64, ...PLACING }),
  UTMLoc: record(() => new UTMLoc(), {
    datum: STR,
    zone: smallInteger(1, true),
    hemi: CHAR,
    E: METRES,
    N: METRES,
    ...PLACING,
  }),
  XYLoc: record(() => new XYLoc(), { datum: STR, ...POINT, az: F64, inc: F64, ox: F64, oy: F64, oz: F64 }),
  NodalLoc: record(() => new NodalLoc(), POINT),
};

export const LOCS = new UnionCodec<Loc>("location", LOC_CODECS);
