import { join } from "node:path";

/** A path inside the checkout. */
export const inRoot = (...parts) => join(import.meta.dirname, "..", "..", ...parts);
