import { SeisqError, VERSION } from "@seisq/core";
import { bearerToken, type Credentials } from "../fdsn/credentials.js";
import { MAX_INFO_BYTES, readFrame } from "./frames.js";
import { parseSeedLinkAddress, BufferedSocket, type SeedLinkAddress } from "./socket.js";

/** How to reach a SeedLink server. */
export interface LinkOptions {
  /** The port to use if the address has none. */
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

/** A SeedLink connection whose protocol version has been negotiated. */
export class Link {
  readonly socket: BufferedSocket;
  readonly address: SeedLinkAddress;
  protocol: 3 | 4 = 3;
  /**
   * Whether the server is ringserver, which uses one sequence for all stations and one position for each connection.
   */
  isRingserver = false;

  private constructor(server: string, options: LinkOptions) {
    this.address = parseSeedLinkAddress(server, options.port);
    this.socket = new BufferedSocket(this.address, timeoutMsOf(options), options.signal);
  }

  static async open(server: string, options: LinkOptions): Promise<Link> {
    const link = new Link(server, options);
    try {
      await link.#handshake(options);
      return link;
    } catch (error) {
      link.socket.close();
      throw error;
    }
  }

  /** Sends a command. Returns the server's error text if it is refused, and undefined otherwise. */
  async command(text: string): Promise<string | undefined> {
    this.socket.send(text);
    const reply = await this.socket.line();
    if (reply.startsWith("ERROR")) return reply.slice(0, 200);
    if (reply.startsWith("OK")) return undefined;
    throw this.socket.failure(`the reply to ${text.split(" ")[0]} is neither OK nor ERROR`);
  }

  /** XML in version 3 and JSON in version 4; undefined if the server refuses. */
  async info(item: string): Promise<Buffer | undefined> {
    this.socket.send(`INFO ${item}`);
    const parts: Buffer[] = [];
    for (let size = 0; size <= MAX_INFO_BYTES;) {
      const frame = await readFrame(this.socket);
      if (frame.kind !== "info") throw this.socket.failure("the reply to INFO is not an INFO packet");
      size += frame.text.length + 1;
      parts.push(frame.text);
      if (frame.last) return frame.refused ? undefined : Buffer.concat(parts);
    }
    throw this.socket.failure(`the reply to INFO is over the limit of ${MAX_INFO_BYTES} bytes`);
  }

  async #handshake({ protocol, credentials = {} }: LinkOptions): Promise<void> {
    this.socket.send("HELLO");
    const software = await this.socket.line();
    if (!/^SeedLink/i.test(software)) throw this.socket.failure("the server does not speak SeedLink");
    await this.socket.line();
    this.isRingserver = /RingServer/i.test(software);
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
