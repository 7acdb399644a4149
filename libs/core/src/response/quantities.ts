// What a sensor measures, for the key `where`.
import type { Quantity } from "../channel-filter.js";
import { splitId } from "../ids.js";
import { groundMotionOf, normalizeUnits } from "./units.js";

/** What a sensor measures, by the input unit of its response. Undefined if the unit is missing or says nothing. */
export function quantityOfUnits(units: string | undefined): Quantity | undefined {
  if (groundMotionOf(units)) return "motion";
  const ucum = normalizeUnits(units ?? "");
  if (["Pa", "hPa", "kPa", "mbar", "bar"].includes(ucum)) return "pressure";
  if (/^[mnuµ]?rad\b/i.test(ucum)) return "rotation";
  return ["", "{counts}", "unknown", "none"].includes(ucum.toLowerCase()) ? undefined : "other";
}

/** What a sensor measures, by SEED's instrument code, which is the second letter of the channel's code. */
export function quantityOfId(id: string): Quantity {
  const { channel } = splitId(id);
  const instrument = channel.length === 3 ? channel[1]!.toUpperCase() : "";
  if (["H", "L", "N", "P", "G"].includes(instrument)) return "motion";
  if (instrument === "D") return "pressure";
  return instrument === "J" || instrument === "A" ? "rotation" : "other";
}
