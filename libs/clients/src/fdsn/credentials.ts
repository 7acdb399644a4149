import { codeOf, portOf, SeisqError, type Environment } from "@seisq/core";
import { decodeText } from "@seisq/formats";
import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { promisify } from "node:util";
import { resolveCentre, type Centre } from "./centres.js";

/** How to log in at one centre: a user and password (Digest), a bearer token, or an EIDA token. */
export interface Credentials {
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
  /** Read again when the centre refuses the token. */
  readonly tokenFile?: string;
  /** A program and its arguments, which prints a bearer token. Run again when the centre refuses the token. */
  readonly tokenCommand?: readonly string[];
  readonly eidaToken?: string;
  readonly eidaTokenFile?: string;
}

const VARIABLES = {
  user: "USER",
  password: "PASSWORD",
  token: "TOKEN",
  tokenFile: "TOKEN_FILE",
  eidaToken: "EIDA_TOKEN",
  eidaTokenFile: "EIDA_TOKEN_FILE",
} as const;
const KEYS = [...Object.keys(VARIABLES), "tokenCommand"];
const COMMAND_MS = 60_000;

/**
 * The possible prefixes of a centre's environment variables: `SEISQ_GFZ_`, or for a centre outside the table its host
 * and port, as in `SEISQ_DATA_EXAMPLE_ORG_443_`. A dash becomes two underscores, so that no two hosts share a prefix.
 */
export function credentialPrefixes({ name, aliases, baseUrl }: Centre): string[] {
  const url = new URL(baseUrl);
  const names = name === baseUrl ? [`${url.hostname}.${portOf(url)}`] : [name, ...aliases];
  return names.map((each) => `SEISQ_${each.toUpperCase().replaceAll("-", "__").replace(/\W/g, "_")}_`);
}

/**
 * Finds the credentials for one centre. Its environment variables are tried first: a prefix from {@link
 * credentialPrefixes}, followed by USER and PASSWORD, TOKEN, TOKEN_FILE, EIDA_TOKEN or EIDA_TOKEN_FILE. Next comes the
 * JSON file named by SEISQ_CREDENTIALS, which maps centre names or URLs to {@link Credentials}. No credentials apply to
 * all centres.
 */
export async function findCredentials(
  centre: Centre,
  env: Environment = process.env,
): Promise<Credentials | undefined> {
  for (const prefix of credentialPrefixes(centre)) {
    const set = Object.entries(VARIABLES).filter(([, suffix]) => env[prefix + suffix]);
    if (set.length > 0) return Object.fromEntries(set.map(([key, suffix]) => [key, env[prefix + suffix]]));
  }
  const file = env.SEISQ_CREDENTIALS;
  if (!file) return undefined;
  const entries = Object.entries(parseObject(await readSecret(file), file));
  const entry = entries.find(([name]) => resolveCentre(name).baseUrl === centre.baseUrl);
  return entry && checkEntry(entry[1], `${file}, entry for ${centre.name}`, dirname(file));
}

function parseObject(text: string, file: string): object {
  try {
    const value: unknown = JSON.parse(text);
    if (value && typeof value === "object" && !Array.isArray(value)) return value;
  } catch {
    // The parser's error is discarded, because its message would quote secrets from the file.
  }
  throw new SeisqError("bad-argument", `${file} must be JSON such as {"GFZ": {"user": "…", "password": "…"}}`);
}

function checkEntry(entry: unknown, place: string, folder: string): Credentials {
  const isText = (value: unknown): boolean => typeof value === "string";
  const isValid = ([key, value]: [string, unknown]): boolean =>
    KEYS.includes(key) && (key === "tokenCommand" ? Array.isArray(value) && value.every(isText) : isText(value));
  if (!entry || typeof entry !== "object" || !Object.entries(entry).every(isValid))
    throw new SeisqError(
      "bad-argument",
      `${place}: the keys are ${KEYS.join(", ")}; the last must be a list, and the others strings`,
    );
  const { tokenFile, eidaTokenFile } = entry as Credentials;
  const resolvePath = (path?: string): string | undefined => path && resolve(folder, expandHome(path));
  return { ...entry, tokenFile: resolvePath(tokenFile), eidaTokenFile: resolvePath(eidaTokenFile) };
}

const expandHome = (path: string): string => path.replace(/^~(?=[/\\])/, () => homedir());

async function readSecret(file: string): Promise<string> {
  try {
    return decodeText(await readFile(expandHome(file)));
  } catch (error) {
    // If the user gave the secret itself instead of a file name, it must not be printed.
    const name = /^[^\n]{1,200}$/.test(file) && /[/\\]/.test(file) ? ` ${file}` : "";
    throw new SeisqError("bad-argument", `cannot read the credentials file${name} (${codeOf(error)})`);
  }
}

async function runCommand([program = "", ...args]: readonly string[]): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { timeout: COMMAND_MS })).stdout;
  } catch (error) {
    throw new SeisqError("bad-argument", `the token command ${program} failed (${codeOf(error)})`);
  }
}

export async function bearerToken({ token, tokenFile, tokenCommand }: Credentials): Promise<string | undefined> {
  const text = token ?? (tokenFile ? await readSecret(tokenFile) : tokenCommand && (await runCommand(tokenCommand)));
  if (text === undefined || /^[!-~]+$/.test(text.trim())) return text?.trim();
  throw new SeisqError("bad-argument", "a bearer token must be one word of ASCII");
}

export const eidaToken = async (credentials: Credentials): Promise<string | undefined> =>
  credentials.eidaToken ?? (credentials.eidaTokenFile && (await readSecret(credentials.eidaTokenFile)));
