import { expect, test } from "vitest";
import { STATION_XML } from "../epochs/samples.fixture.js";
import { stationXmlFormat } from "./read.js";

function coefficientsOf(second) {
  const coefficients = `<NumeratorCoefficient i="1"> 0.25 </NumeratorCoefficient>\n${second}`;
  const text = STATION_XML.replace("</Response>", `<Stage number="1"><FIR>${coefficients}</FIR></Stage></Response>`);
  return stationXmlFormat.read(Buffer.from(text), { file: "a.xml" }).epochs[0].response.stages[0].filter.coefficients;
}

test.each(["7.5E-1", "<![CDATA[0.75]]>", "0.75<!-- 1 -->", "&#48;.75"])("a coefficient may be written %s", (text) => {
  expect(coefficientsOf(`<NumeratorCoefficient>${text}</NumeratorCoefficient>`)).toEqual([0.25, 0.75]);
});

test("an element of another namespace is no coefficient", () => {
  expect(coefficientsOf('<x:NumeratorCoefficient xmlns:x="x">9</x:NumeratorCoefficient>')).toEqual([0.25]);
});

test.each(["", "NaN", "0,75"])("the coefficient '%s' is an error at its line", (text) => {
  expect(() => coefficientsOf(`<NumeratorCoefficient>${text}</NumeratorCoefficient>`)).toThrow("a.xml, line 7: ");
});
