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
  /** Asked when a reply breaks off. If it says so, the call returns; otherwise the whole request is repeated. */
  readonly acceptCut?: () => boolean;
  /** @internal */
  readonly attempts?: number;
  readonly signal?: AbortSignal;
}

/** How a reply of waveforms ended. One that looks whole may still have stopped between two records. */
export type DataselectReply =
  { readonly outcome: "whole" | "no-data" } | { readonly outcome: "cut"; readonly error: HttpError };

/**
 * The FDSN web services of one centre. Every request keeps to the budget, and is repeated after a passing failure.
 * No data is an empty result, no permission an {@link HttpError} with the code "restricted", and all else a failure.
 * Keep a client for as long as the centre is used: it holds the login, and no open connection.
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
   * One request for waveforms, whose whole records go to `sink` as they come; some again, if it has to be repeated.
   * To get all that a centre has, use `fetchCovered`.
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

  /** The events that match, past any limit that the centre has on the rows of one reply. */
  events(query: EventQuery = {}): Promise<EventReply> {
    return queryEvents(this.service, query);
  }
}
