export { reportPage } from "./report-page.js";
export type { RunningServer, ServerOptions } from "./server.js";
import type { RunningServer, ServerOptions } from "./server.js";

/** Serves an archive, read-only: the FDSN web services, and the dashboard. */
export const startServer = async (location: string, options: ServerOptions): Promise<RunningServer> =>
  (await import("./server.js")).startServer(location, options);
