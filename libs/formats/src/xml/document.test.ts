import { expect, test } from "vitest";
import { escapeXml, parseXml, XML_LIMITS } from "./index.js";

const parse = (text) => parseXml(Buffer.from(text), { file: "a.xml" });

test.each([
  '<!DOCTYPE a [<!ENTITY e SYSTEM "beside.txt">]>\n<a>&e;</a>',
  '<!DOCTYPE a [<!ENTITY e "&f;&f;"><!ENTITY f "&e;&e;">]>\n<a>&e;</a>',
  '<!DOCTYPE a [<!ENTITY % p SYSTEM "beside.dtd">%p;]>\n<a/>',
])("a document that declares entities is refused (%#)", (text) => {
  expect(() => parse(text)).toThrow(/^a.xml, line 1: .* entities are never expanded/);
});

test("a declaration cannot hide in an element or behind a quoted bracket", () => {
  expect(() => parse('<a><!DOCTYPE a [<!ENTITY e "x">]>&e;</a>')).toThrow("is not XML");
  expect(() => parse('<!DOCTYPE a SYSTEM ">" [<!ENTITY e "x">]><a>&e;</a>')).toThrow("a.xml, line 1");
});

test("an external DTD is ignored, and only XML's own entities are resolved, once", () => {
  expect(parse('<!DOCTYPE a SYSTEM "beside.dtd"><a>&e; &amp;lt; &#x41;<![CDATA[&amp;]]></a>').text).toBe(
    "&e; &lt; A&amp;",
  );
});

test("nesting and size have limits", () => {
  const nested = (depth) => "<a>".repeat(depth) + "</a>".repeat(depth);
  expect(parse(nested(XML_LIMITS.depth)).name).toBe("a");
  expect(() => parse(nested(XML_LIMITS.depth + 1))).toThrow("a.xml, line 1: elements nest over 64 deep");
  expect(() => parseXml(new Uint8Array(XML_LIMITS.bytes + 1), { file: "a.xml" })).toThrow("is over the limit");
  expect(() => parse(`<a>${" ".repeat(XML_LIMITS.parsedBytes)}</a>`)).toThrow("<a> has over");
});

test("escaped text comes back as it was", () => {
  const text = `<b c="1">&amp; 'é'\n\t]]>`;
  const element = parse(`<a b="${escapeXml(text)}">${escapeXml(text)}</a>`);
  expect([element.text, element.attribute("b")]).toEqual([text, text]);
});
