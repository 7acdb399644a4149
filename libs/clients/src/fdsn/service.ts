import { isLoopback, SeisqError } from "@seisq/core";
import { LocalBudget, type Budget } from "../budget.js";
import { readAll } from "../http/document.js";
import { hasStatus, HttpError } from "../http/errors.js";
import { HttpSession, type Authorization, type HttpOptions, type HttpRequest } from "../http/session.js";
import { budgetLimitsOf, type Centre } from "./centres.js";
import { bearerToken, eidaToken, findCredentials, type Credentials } from "./credentials.js";
import { getQuery, postBody, type QueryParameters, type Selection } from "./selection.js";

const MAX_URL_BYTES = 2000;
const MAX_LOGIN_BYTES = 4096;

/** The web services of a centre. */
export type FdsnServiceName = "dataselect" | "station" | "event";

/** Options of an {@link FdsnClient}. */
export interface FdsnOptions extends HttpOptions {
  /**
   * By default a {@link LocalBudget}, shared by all clients in this thread that have the same centre and connection
   * limit.
   */
  readonly budget?: Budget;
  /** The connection limit of the default budget. */
  readonly connections?: number;
  /** Used for dataselect. The default comes from {@link findCredentials}; pass `{}` to stay anonymous. */
  readonly credentials?: Credentials;
}

export interface Query {
  readonly selections: readonly Selection[];
  readonly parameters: QueryParameters;
  readonly signal?: AbortSignal;
}

export const refusesPost = (error: unknown): boolean => hasStatus(error, 405, 501);

const sharedBudgets = new Map<string, Budget>();

export function sharedBudget(centre: Centre, connections?: number): Budget {
  const limits = budgetLimitsOf(centre, connections);
  const key = JSON.stringify([centre.key, limits]);
  if (!sharedBudgets.has(key)) sharedBudgets.set(key, new LocalBudget(limits));
  return sharedBudgets.get(key)!;
}

/** Turns queries into a centre's requests: the path, GET or POST, and logging in. */
export class FdsnService {
  readonly centre: Centre;
  readonly http: HttpSession;
  readonly #options: FdsnOptions;
  readonly #withoutPost = new Set<FdsnServiceName>();
  #login: Promise<Authorization | undefined> | undefined;

  constructor(centre: Centre, options: FdsnOptions) {
    this.centre = centre;
    this.#options = options;
    const budget = options.budget ?? sharedBudget(centre, options.connections);
    this.http = new HttpSession(budget, options, centre.limits.throttlePauseMs);
  }

  /** The maximum number of lines in one query. It is 1 once the service has rejected a POST, so that GET is used. */
  maxLines(service: FdsnServiceName): number {
    return this.#withoutPost.has(service) ? 1 : this.centre.limits.maxLines;
  }

  /** Whether waveforms were last asked for without credentials. */
  async isAnonymous(): Promise<boolean> {
    return !!(await this.#login?.then(
      (authorization) => !authorization,
      () => false,
    ));
  }

  request(service: FdsnServiceName, resource: string, signal?: AbortSignal): HttpRequest {
    const url = new URL(`${this.centre.baseUrl}/fdsnws/${service}/1/${resource}`);
    return { url, label: `${this.centre.name} ${service}`, signal };
  }

  /** Sends a query by GET if it has one line and fits a URL, and otherwise by POST. */
  async query<T>(service: FdsnServiceName, query: Query, send: (request: HttpRequest) => Promise<T>): Promise<T> {
    const { selections, parameters, signal } = query;
    const sendQuery = async (authorization?: Authorization): Promise<T> => {
      const resource = authorization && "user" in authorization ? "queryauth" : "query";
      if (selections.length <= 1) {
        const get = this.request(service, `${resource}?${getQuery(selections[0], parameters)}`, signal);
        try {
          if (get.url.href.length <= MAX_URL_BYTES || service === "event") return await send({ ...get, authorization });
        } catch (error) {
          if (!hasStatus(error, 414) || service === "event") throw error;
        }
      }
      return send({
        ...this.request(service, resource, signal),
        authorization,
        body: postBody(selections, parameters),
      }).catch((error: unknown) => {
        if (refusesPost(error)) this.#withoutPost.add(service);
        throw error;
      });
    };
    return service === "dataselect" ? this.#withLogin(sendQuery, signal) : sendQuery();
  }

  /**
   * Runs a request with the current login. Tokens and temporary passwords expire, so after a 401 or 403 it logs in
   * again once.
   */
  async #withLogin<T>(sendQuery: (authorization?: Authorization) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const logIn = (): Promise<Authorization | undefined> =>
      (this.#login ??= this.#logIn(signal).catch((error: unknown) => {
        this.#login = undefined;
        throw error;
      }));
    const login = logIn();
    const authorization = await login;
    try {
      return await sendQuery(authorization);
    } catch (error) {
      if (!authorization || !hasStatus(error, 401, 403)) throw error;
      if (this.#login === login) this.#login = undefined;
      const renewed = await logIn();
      if (JSON.stringify(renewed) === JSON.stringify(authorization)) throw error;
      return sendQuery(renewed);
    }
  }

  async #logIn(signal?: AbortSignal): Promise<Authorization | undefined> {
    const { name, baseUrl } = this.centre;
    const credentials = this.#options.credentials ?? (await findCredentials(this.centre, this.#options.env)) ?? {};
    const { user, password } = credentials;
    if (user !== undefined || password !== undefined) {
      if (user && password !== undefined && !/\p{C}/u.test(user)) return { user, password };
      throw new SeisqError("bad-argument", `${name}: credentials need both a user, on one line, and a password`);
    }
    const token = await bearerToken(credentials);
    const signed = await eidaToken(credentials);
    if (!token && !signed) return undefined;
    if (!baseUrl.startsWith("https:") && !isLoopback(new URL(baseUrl)))
      throw new SeisqError("bad-argument", `${name}: a token is sent only over https`);
    return token ? { token } : this.#exchangeEidaToken(signed!, signal);
  }

  /** Exchanges an EIDA token for a temporary user and password, which are valid only at this node. */
  async #exchangeEidaToken(token: string, signal?: AbortSignal): Promise<Authorization> {
    const request = { ...this.request("dataselect", "auth", signal), body: token, confidential: true };
    try {
      const login = await this.http.send(request, async (reply) => {
        const pair = /^([!-9;-~]+):([!-~]+)$/.exec((await readAll(reply, MAX_LOGIN_BYTES)).toString().trim());
        if (!pair) throw new HttpError("not-data", "the reply to the EIDA token is not a user and password");
        return { user: pair[1]!, password: pair[2]! };
      });
      if (login) return login;
    } catch (error) {
      if (!hasStatus(error, 400, 401, 403)) throw error;
    }
    throw new HttpError("status", `${request.label}: the EIDA token was refused; it may have expired`, { status: 401 });
  }
}
