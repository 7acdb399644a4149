// A SeisComP inventory lists sensors, dataloggers and filters once, and each stream refers to them by their ids.
import { FormatError, type InstrumentResponse, type ResponseStage } from "@seisq/core";
import { Interner, withoutUndefined } from "../epochs/fields.js";
import type { XmlElement, XmlPart } from "../xml/index.js";
import { quoted } from "../xml/values.js";
import { isResponseElement, responsePartOf, type ResponsePart } from "./filters.js";

const VOLTS = "V";
const COUNTS = "COUNTS";
/** The most filters that one chain of a datalogger may have. */
const MAX_CHAIN = 100;

export function rateOf(stream: XmlElement): number | undefined {
  const [numerator, denominator] = ["sampleRateNumerator", "sampleRateDenominator"].map(
    (name) => stream.numberAt(name) ?? Number(stream.attribute(name)),
  );
  return denominator ? numerator! / denominator : undefined;
}

/** The gain that a calibration gives this very device at the stream's start, in place of its model's. */
function calibratedGain(device: XmlElement, kind: "sensor" | "datalogger", stream: XmlElement): number | undefined {
  const startUs = stream.timeAt("start") ?? -Infinity;
  const calibration = device.all("calibration").find((each) => {
    const isOfDevice =
      each.attribute("serialNumber") === stream.textAt(`${kind}SerialNumber`) &&
      Number(each.attribute("channel")) === stream.numberAt(`${kind}Channel`);
    return isOfDevice && (each.timeAt("start") ?? -Infinity) <= startUs && startUs < (each.timeAt("end") ?? Infinity);
  });
  return calibration?.numberAt("gain");
}

export class Instruments {
  /** By public id. They are parsed when a stream first needs them. */
  readonly #parts = new Map<string, XmlPart>();
  readonly #elements = new Interner<XmlElement>();
  readonly #filters = new Interner<ResponsePart>();
  readonly #responses = new Interner<InstrumentResponse | undefined>();

  constructor(inventory: XmlPart) {
    for (const part of inventory.children()) {
      if (part.name !== "sensor" && part.name !== "datalogger" && !isResponseElement(part.name)) continue;
      const id = part.parse(part.children()).attribute("publicID");
      if (id) this.#parts.set(id, part);
    }
  }

  #part(id: string, stream: XmlElement): XmlPart {
    const part = this.#parts.get(id);
    if (part) return part;
    throw new FormatError("malformed", stream.place, `the stream needs ${quoted(id)}, which is not in the file`);
  }

  #device(stream: XmlElement, kind: "sensor" | "datalogger"): XmlElement | undefined {
    const id = stream.attribute(kind);
    return id ? this.#elements.get(id, () => this.#part(id, stream).parse()) : undefined;
  }

  #filter(id: string, stream: XmlElement): ResponsePart {
    const part = this.#part(id, stream);
    if (!isResponseElement(part.name))
      stream.fail(`the stream needs ${quoted(id)} as a filter, but it is a ${part.name}`);
    return this.#filters.get(id, () => responsePartOf(part.parse()));
  }

  #chain(decimation: XmlElement | undefined, name: string, stream: XmlElement): ResponsePart[] {
    const ids = decimation?.textAt(name)?.split(/\s+/) ?? [];
    if (ids.length > MAX_CHAIN)
      throw new FormatError("limit", decimation!.place, `<${name}> has over ${MAX_CHAIN} filters`);
    return ids.map((id) => this.#filter(id, stream));
  }

  /** The filters state only their factors, so the rates are found backwards from the stream's. */
  #dataloggerStages(stream: XmlElement, datalogger: XmlElement, gain: number | undefined): ResponseStage[] {
    const outputRateHz = rateOf(stream) ?? 0;
    const decimation = datalogger.all("decimation").find((each) => rateOf(each) === outputRateHz);
    if (!decimation && datalogger.child("decimation"))
      stream.fail(`the datalogger has no filters for ${outputRateHz} Hz`);
    const digital = this.#chain(decimation, "digitalFilterChain", stream);
    let inputRateHz = digital.reduce((rateHz, { factor }) => rateHz * factor, outputRateHz);
    const digitalStage = ({ stage, factor, delay, correction }: ResponsePart, inputUnits: string): ResponseStage => {
      const seconds = (samples: number): number => (inputRateHz > 0 ? samples / inputRateHz : 0);
      const own = {
        inputRateHz,
        factor,
        offset: 0,
        delaySeconds: seconds(delay),
        correctionSeconds: seconds(correction),
      };
      inputRateHz /= factor;
      return { inputUnits, outputUnits: COUNTS, ...stage, decimation: own };
    };
    const filter = { kind: "coefficients", domain: "digital", numerators: [], denominators: [] } as const;
    const converter = { stage: { filter, gain: gain ?? 1, gainFrequencyHz: 0 }, factor: 1, delay: 0, correction: 0 };
    return [
      ...this.#chain(decimation, "analogueFilterChain", stream).map(({ stage }) => ({
        inputUnits: VOLTS,
        outputUnits: VOLTS,
        ...stage,
      })),
      digitalStage(converter, VOLTS),
      ...digital.map((part) => digitalStage(part, COUNTS)),
    ];
  }

  sensorNameOf(stream: XmlElement): string | undefined {
    const sensor = this.#parts.has(stream.attribute("sensor") ?? "") ? this.#device(stream, "sensor") : undefined;
    return sensor?.textAt("description") ?? sensor?.textAt("model");
  }

  /** What the stream itself states: a sensitivity without stages. Undefined if it states none. */
  overallOf(stream: XmlElement): InstrumentResponse | undefined {
    const sensitivity = stream.numberAt("gain");
    if (sensitivity === undefined) return undefined;
    const units = { inputUnits: stream.textAt("gainUnit"), outputUnits: COUNTS };
    return withoutUndefined({
      sensitivity,
      sensitivityFrequencyHz: stream.numberAt("gainFrequency"),
      ...units,
      stages: [],
    });
  }

  /** The stream's whole response. Streams with the same devices, gains and rate share one object. */
  responseOf(stream: XmlElement): InstrumentResponse | undefined {
    const overall = this.overallOf(stream);
    const sensor = this.#device(stream, "sensor");
    const datalogger = this.#device(stream, "datalogger");
    const responseId = sensor?.attribute("response");
    if (!sensor || !responseId || !datalogger) return overall;
    const sensorGain = calibratedGain(sensor, "sensor", stream);
    const dataloggerGain = calibratedGain(datalogger, "datalogger", stream) ?? datalogger.numberAt("gain");
    const devices = [stream.attribute("sensor"), stream.attribute("datalogger"), sensorGain, dataloggerGain];
    return this.#responses.get(JSON.stringify([overall, rateOf(stream), devices]), () => {
      const inputUnits = sensor.textAt("unit") ?? overall?.inputUnits;
      const { stage } = this.#filter(responseId, stream);
      const first = withoutUndefined({ inputUnits, outputUnits: VOLTS, ...stage, gain: sensorGain ?? stage.gain });
      const stages = [first, ...this.#dataloggerStages(stream, datalogger, dataloggerGain)];
      return withoutUndefined({
        ...overall,
        inputUnits: overall?.inputUnits ?? inputUnits,
        outputUnits: COUNTS,
        stages,
      });
    });
  }
}
