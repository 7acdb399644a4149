import { STATUS_CODES } from "node:http";

export const SERVICE_VERSION = "1.1.0";

/** An error that the server answers with the given HTTP status. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Formats an error reply as the FDSN web service specification requires. */
export function errorText(status: number, detail: string, url: string): string {
  const parts = [
    `Error ${status}: ${STATUS_CODES[status]}`,
    detail,
    "Usage details are available from application.wadl beside each service's query",
  ];
  return `${[...parts, `Request:\n${url.slice(0, 2000)}`, `Request Submitted:\n${new Date().toISOString()}`, `Service version:\n${SERVICE_VERSION}`].join("\n\n")}\n`;
}
