export { openXml, parseXml, rootNameOf, XmlPart, type XmlContext } from "./document.js";
export { XmlElement } from "./element.js";
export { escapeXml } from "./escape.js";
export { XML_LIMITS } from "./outline.js";
