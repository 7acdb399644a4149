import type { RunningServer, ServedArchive, ServerOptions } from "./server.js";

export { reportPage } from "./report-page.js";
export type { RunningServer, ServedArchive, ServerOptions };

/** Serves some archives, read-only: the FDSN web services, and the dashboard. */
export const startServer = async (archives: readonly ServedArchive[], options: ServerOptions): Promise<RunningServer> =>
  (await import("./server.js")).startServer(archives, options);
