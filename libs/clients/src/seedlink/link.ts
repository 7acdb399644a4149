import { SeisqError, VERSION } from "@seisq/core";
import { bearerToken, type Credentials } from "../fdsn/credentials.js";
import { MAX_INFO_BYTES, readFrame } from "./frames.js";
import { parseSeedLinkAddress, Wire, type SeedLinkAddress } from "./wire.js";

/** How to reach a SeedLink server. */
export interface LinkOptions {
  /** For an address without one. */
  readonly port?: number;
  /** By default 4 if the server offers it, and otherwise 3. */
  readonly protocol?: 3 | 4;
  /** How many seconds the server may take to answer; 30 by default. */
  readonly to?: number;
  /** A user and password, or a token. Version 4 only, and only over TLS or loopback. */
  readonly credentials?: Credentials;
  readonly signal?: AbortSignal;
}

export const timeoutMsOf = ({ to = 30 }: LinkOptions): number => to * 1000;

/** A connection whose version has been agreed on. */
export class Link {
  readonly wire: Wire;
  readonly address: SeedLinkAddress;
  protocol: 3 | 4 = 3;
  /** ringserver numbers all stations in one series, and keeps one position for a connection. */
  isRing = false;

  private constructor(server: string, options: LinkOptions) {
    this.address = parseSeedLinkAddress(server, options.port);
    this.wire = new Wire(this.address, timeoutMsOf(options), options.signal);
  }

  static async open(server: string, options: LinkOptions): Promise<Link> {
    const link = new Link(server, options);
    try {
      await link.#greet(options);
      return link;
    } catch (error) {
      link.wire.close();
      throw error;
    }
  }

  /** Sends a command, and returns the server's words if it is refused. */
  async command(text: string): Promise<string | undefined> {
    this.wire.send(text);
    const reply = await this.wire.line();
    if (reply.startsWith("ERROR")) return reply.slice(0, 200);
    if (reply.startsWith("OK")) return undefined;
    throw this.wire.failure(`the reply to ${text.split(" ")[0]} is neither OK nor ERROR`);
  }

  /** XML in version 3 and JSON in version 4; undefined if the server refuses. */
  async info(item: string): Promise<Buffer | undefined> {
    this.wire.send(`INFO ${item}`);
    const parts: Buffer[] = [];
    for (let size = 0; size <= MAX_INFO_BYTES;) {
      const frame = await readFrame(this.wire);
      if (frame.kind !== "info") throw this.wire.failure("the reply to INFO is something else");
      size += frame.text.length + 1;
      parts.push(frame.text);
      if (frame.last) return frame.refused ? undefined : Buffer.concat(parts);
    }
    throw this.wire.failure(`the reply to INFO is over the limit of ${MAX_INFO_BYTES} bytes`);
  }

  async #greet({ protocol, credentials = {} }: LinkOptions): Promise<void> {
    this.wire.send("HELLO");
    const software = await this.wire.line();
    if (!/^SeedLink/i.test(software)) throw this.wire.failure("the server does not speak SeedLink");
    await this.wire.line();
    this.isRing = /RingServer/i.test(software);
    if (protocol !== 3 && /SLPROTO:4\./.test(software) && !(await this.command("SLPROTO 4.0"))) {
      this.protocol = 4;
      await this.command(`USERAGENT seisq/${VERSION}`);
    }
    if (protocol === 4 && this.protocol !== 4)
      throw new SeisqError("unsupported", `SeedLink ${this.address.name} does not offer version 4`);
    await this.#logIn(credentials);
  }

  async #logIn(credentials: Credentials): Promise<void> {
    const { user, password = "" } = credentials;
    const token = await bearerToken(credentials);
    if (!token && !user) return;
    const { name, host, tls } = this.address;
    if (this.protocol !== 4 || !(tls || /^(localhost|127(\.\d+){3}|::1)$/.test(host)))
      throw new SeisqError("bad-argument", `SeedLink ${name}: credentials are sent only by version 4 over TLS`);
    if (!token && !/^[!-~]+ [!-~]+$/.test(`${user} ${password}`))
      throw new SeisqError("bad-argument", `SeedLink ${name}: user and password must each be one word of ASCII`);
    if (await this.command(token ? `AUTH JWT ${token}` : `AUTH USERPASS ${user} ${password}`))
      throw new SeisqError("restricted", `SeedLink ${name}: the credentials were refused`);
  }
}
