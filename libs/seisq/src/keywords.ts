export { KW, type Keywords } from "./common/keywords.js";
