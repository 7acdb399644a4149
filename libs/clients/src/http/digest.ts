// HTTP Digest authentication, RFC 2617 and RFC 7616.
import { createHash, randomBytes } from "node:crypto";

const HASHES: Readonly<Record<string, string>> = { MD5: "md5", "SHA-256": "sha256", "SHA-512-256": "sha512-256" };

export interface Login {
  readonly user: string;
  readonly password: string;
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** A server's challenge, which can be answered many times. */
export class DigestChallenge {
  readonly #fields: ReadonlyMap<string, string>;
  readonly #hash: string;
  #count = 0;

  private constructor(fields: ReadonlyMap<string, string>, hash: string) {
    this.#fields = fields;
    this.#hash = hash;
  }

  /** Finds the first supported Digest challenge in the WWW-Authenticate headers. */
  static find(headers: readonly string[] = []): DigestChallenge | undefined {
    const offers = headers.flatMap((header) => header.split(/(?:^|,) *Digest +/i).slice(1));
    for (const offer of offers) {
      const fields = new Map<string, string>();
      for (const [, name, quoted, bare] of offer.matchAll(/(\w{1,20}) *= *(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g)) {
        if (!fields.has(name!.toLowerCase())) fields.set(name!.toLowerCase(), quoted?.replace(/\\(.)/g, "$1") ?? bare!);
      }
      const hash = HASHES[(fields.get("algorithm") ?? "MD5").toUpperCase().replace(/-SESS$/, "")];
      const protections = fields.get("qop")?.split(/ *, */) ?? ["auth"];
      if (hash && fields.has("nonce") && protections.includes("auth")) return new DigestChallenge(fields, hash);
    }
    return undefined;
  }

  /** Whether the password was right, and only the nonce too old. */
  get stale(): boolean {
    return this.#fields.get("stale")?.toLowerCase() === "true";
  }

  /** The value of the Authorization header. */
  answer({ user, password }: Login, method: string, uri: string, cnonce = randomBytes(12).toString("hex")): string {
    const digest = (...parts: string[]): string => createHash(this.#hash).update(parts.join(":")).digest("hex");
    const [realm = "", nonce = "", opaque, algorithm, qop] = ["realm", "nonce", "opaque", "algorithm", "qop"].map(
      (name) => this.#fields.get(name),
    );
    const count = (++this.#count).toString(16).padStart(8, "0");
    const identity = digest(user, realm, password);
    const secret = /-sess$/i.test(algorithm ?? "") ? digest(identity, nonce, cnonce) : identity;
    const response = digest(secret, nonce, ...(qop ? [count, cnonce, "auth"] : []), digest(method, uri));
    const username = Buffer.from(user).toString("latin1"); // Headers are written a byte per character.
    const quoted = Object.entries({ username, realm, nonce, uri, response, opaque }).flatMap(([name, value]) =>
      value === undefined ? [] : `${name}=${quote(value)}`,
    );
    const protection = qop ? ["qop=auth", `nc=${count}`, `cnonce=${quote(cnonce)}`] : [];
    return `Digest ${[...quoted, ...(algorithm ? [`algorithm=${algorithm}`] : []), ...protection].join(", ")}`;
  }
}
