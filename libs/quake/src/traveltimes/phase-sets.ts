const P = "p P Pn Pdiff PKP PKiKP PKIKP";
const S = "s S Sn Sdiff SKS SKIKS";
const MORE_P = `${P} PcP pP pPdiff pPKP pPKIKP pPKiKP sP sPdiff sPKP sPKIKP sPKiKP`;
const MORE_S = `${S} sS sSdiff sSKS sSKIKS ScS pS pSdiff pSKS pSKIKS`;
const BASIC = `${MORE_P} ${MORE_S} ScP SKP SKIKP PKKP PKIKKIKP SKKP SKIKKIKP PP PKPPKP PKIKPPKIKP`;
const ALL = `${BASIC} SKiKP PP ScS PcS PKS PKIKS PKKS PKIKKIKS SKKS SKIKKIKS SKSSKS SKIKSSKIKS SS SP PS`;

/** TauP's names for sets of phases. */
const SETS: Readonly<Record<string, string>> = {
  ttp: P,
  tts: S,
  "ttp+": MORE_P,
  "tts+": MORE_S,
  ttbasic: BASIC,
  ttall: ALL,
};

/** Replaces the names of sets by their phases, and drops repeats. */
export function expandPhases(phases: readonly string[]): string[] {
  const names = phases.map((phase) => phase.trim());
  return [...new Set(names.flatMap((name) => (Object.hasOwn(SETS, name) ? SETS[name]!.split(" ") : [name])))];
}

/**
 * The phases that can arrive first. Within `overtakesBeyondDeg`, a phase cannot arrive before one listed earlier. Head
 * waves never arrive first: in these models the ray that turns just below the Moho is faster.
 */
export const FIRST_ARRIVALS = {
  P: [
    { name: "p", overtakesBeyondDeg: 0 },
    { name: "P", overtakesBeyondDeg: 0 },
    { name: "Pdiff", overtakesBeyondDeg: Infinity },
    { name: "PKIKP", overtakesBeyondDeg: Infinity },
  ],
  S: [
    { name: "s", overtakesBeyondDeg: 0 },
    { name: "S", overtakesBeyondDeg: 0 },
    { name: "Sdiff", overtakesBeyondDeg: Infinity },
    { name: "SKS", overtakesBeyondDeg: 30 },
    { name: "SKIKS", overtakesBeyondDeg: 90 },
  ],
} as const;
