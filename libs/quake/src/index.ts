export * from "./distance.js";
export * from "./geodesic.js";
export * from "./show-phases.js";
export * from "./traveltimes/arrivals.js";
export { EARTH_MODELS, travelTimeVersion } from "./traveltimes/models.js";
