import { STEPS } from "@seisq/steps";
import * as z from "zod";
import { channelFilterKeys } from "./fields.js";
import { jobSchema } from "./schema.js";

type Json = z.core.JSONSchema.JSONSchema;

function convert(schema: z.ZodType): Json {
  const { $schema, ...json } = z.toJSONSchema(schema, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    // A short form is tagged with the JSON that it also takes.
    override({ jsonSchema }) {
      const { shortForm, description, ...long } = jsonSchema;
      if (!shortForm) return;
      for (const key of Object.keys(jsonSchema)) if (key !== "description") Reflect.deleteProperty(jsonSchema, key);
      jsonSchema.anyOf = [long, (shortForm === "item" ? long.items : shortForm) as Json];
    },
  });
  return json;
}

/** A JSON Schema of the job file, for editors. */
export function jobJsonSchema(): object {
  const filterProperties = convert(z.object(channelFilterKeys)).properties;
  const steps = [...STEPS.values()].flatMap(({ name, description, options }): Json[] => {
    const own = convert(options);
    const withChannels = { ...own, properties: { ...own.properties, ...filterProperties } };
    const full: Json = {
      type: "object",
      description,
      properties: { [name]: { anyOf: [withChannels, { type: "null" }] } },
      required: [name],
      additionalProperties: false,
    };
    return own.required?.length ? [full] : [{ const: name, description }, full];
  });
  const job = convert(jobSchema);
  const list = { description: jobSchema.shape.steps.description, type: "array", items: { anyOf: steps } };
  const outputs = job.properties!.outputs as Json;
  const entry = outputs.items as Json;
  const entryWithSteps = { ...entry, properties: { ...entry.properties, steps: list } };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "seisq job",
    ...job,
    properties: { ...job.properties, steps: list, outputs: { ...outputs, items: entryWithSteps } },
  };
}
