import { HttpError } from "../http/errors.js";
import type { HttpSession } from "../http/session.js";
import { resolveCentre, type Centre } from "./centres.js";
import { queryEvents, type EventQuery, type EventReply } from "./events.js";
import { readRecords, type RecordSink } from "./record-stream.js";
import { checkSelection, type QueryParameters, type Selection } from "./selection.js";
import { FdsnService, type FdsnOptions } from "./service.js";
import { queryStations, type StationQuery, type StationReply } from "./stations.js";

/** Options of {@link FdsnClient.dataselect}. */
export interface DataselectOptions {
  readonly parameters?: QueryParameters;
  /**
   * Called when a reply is cut off. If it returns true, the partial reply is accepted; otherwise the request is
   * retried.
   */
  readonly acceptCut?: () => boolean;
  /** @internal */
  readonly attempts?: number;
  readonly signal?: AbortSignal;
}

/** How a waveform reply ended. A reply that looks whole may still have been cut off between two records. */
export type DataselectReply =
  { readonly outcome: "whole" | "no-data" } | { readonly outcome: "cut"; readonly error: HttpError };

/**
 * A client for the FDSN web services of one data centre. Requests respect the budget, and are retried after a transient
 * failure. "No data" is an empty result, a denied request throws an {@link HttpError} with the code "restricted", and
 * any other failure throws too. Reuse one client for each centre: it caches the login, and keeps no connection open.
 */
export class FdsnClient {
  readonly centre: Centre;
  /** @internal */
  readonly http: HttpSession;
  /** @internal */
  readonly service: FdsnService;

  /** `centre` is a name, an alias or a base URL. */
  constructor(centre: Centre | string, options: FdsnOptions = {}) {
    this.centre = typeof centre === "string" ? resolveCentre(centre) : centre;
    this.service = new FdsnService(this.centre, options);
    this.http = this.service.http;
  }

  /**
   * Sends one waveform request, and passes complete records to `sink` as they arrive. If the request is retried, `sink`
   * may receive some records twice. To download everything that a centre has, use `fetchCovered`.
   */
  async dataselect(
    wanted: readonly Selection[],
    sink: RecordSink,
    options: DataselectOptions = {},
  ): Promise<DataselectReply> {
    const { parameters = {}, acceptCut, attempts, signal } = options;
    if (wanted.length === 0) return { outcome: "no-data" };
    const selections = wanted.map((selection) => checkSelection(selection, "bounded"));
    const ending = await this.service.query("dataselect", { selections, parameters, signal }, (request) =>
      this.http.send({ ...request, attempts }, async (reply): Promise<DataselectReply> => {
        try {
          await readRecords(reply, this.http.policy.maxWaveformBytes, request.label, sink);
          return { outcome: "whole" };
        } catch (error) {
          if (!(error instanceof HttpError && error.retryable && acceptCut?.())) throw error;
          return { outcome: "cut", error: new HttpError(error.fault, `${request.label}: ${error.message}`, error) };
        }
      }),
    );
    return ending ?? { outcome: "no-data" };
  }

  /** The channel epochs that overlap the selections. A query that is too large for the centre is divided. */
  stations(selections: readonly Selection[], query: StationQuery = {}): Promise<StationReply> {
    return queryStations(this.service, selections, query);
  }

  /** Returns the matching events, using several requests if the centre limits the rows in a reply. */
  events(query: EventQuery = {}): Promise<EventReply> {
    return queryEvents(this.service, query);
  }
}
