// A SeedLink server on loopback, with the personality of a real one.
import { parseTime } from "@seisq/core";
import { scanRecords } from "@seisq/formats";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { dataFrame, infoFrames, stationOf, type Packet } from "./seedlink-frames.js";
import { PERSONALITIES, type Personality, type Wish } from "./seedlink-personalities.js";

const time3 = (text?: string) =>
  text &&
  parseTime(
    text.replace(
      /^(\d+),(\d+),(\d+),(\d+),(\d+),(\d+)$/,
      (_, ...f) => `${f[0]}-${f[1]}-${f[2]}T${f[3].padStart(2, "0")}:${f[4].padStart(2, "0")}:${f[5].padStart(2, "0")}`,
    ),
  );

export class FakeSeedLink {
  packets: Packet[] = [];
  readonly commands: string[] = [];
  /** The stations that it is set up for, beside those of which it has packets. */
  readonly stations = new Set<string>();
  /** The levels of INFO that it refuses. */
  refusedInfo: string[] = [];
  sentPackets = 0;
  address = "";
  /** Says nothing more, and does not hang up. */
  isMute = false;
  readonly #feeds = new Map<Socket, (packet: Packet) => void>();
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((socket) => this.#serve(socket));

  private constructor(readonly personality: Personality) {
    this.reset();
  }

  static async start(name: keyof typeof PERSONALITIES) {
    const server = new FakeSeedLink(PERSONALITIES[name]);
    await once(server.#server.listen(0, "127.0.0.1"), "listening");
    server.address = `127.0.0.1:${(server.#server.address() as AddressInfo).port}`;
    return server;
  }

  get flowing() {
    return this.#feeds.size;
  }

  /** Forgets all packets, and counts from 1 again. A ring begins with another station's packet, as a real one would. */
  reset() {
    const other = { sequence: 1, id: "ZZ.OTHER..BHZ", startUs: 0, lastUs: 0, record: new Uint8Array(512) };
    this.packets = this.personality.hasOneSeries ? [other] : [];
  }

  add(bytes: Uint8Array) {
    const { count, streams, stream, startUs, sampleCount, offset, length } = scanRecords(bytes, { file: "" });
    for (let row = 0; row < count; row++) {
      const { id, rateHz } = streams[stream[row]];
      const isInSeries = (other: Packet) => this.personality.hasOneSeries || stationOf(other.id) === stationOf(id);
      const packet = {
        sequence: (this.packets.findLast(isInSeries)?.sequence ?? 0) + 1,
        id,
        startUs: startUs[row],
        lastUs: startUs[row] + ((sampleCount[row] - 1) * 1e6) / rateHz,
        record: bytes.subarray(offset[row], offset[row] + length[row]),
      };
      this.packets.push(packet);
      this.stations.add(stationOf(id));
      for (const feed of this.#feeds.values()) feed(packet);
    }
  }

  hangUp() {
    for (const socket of this.#sockets) socket.destroy();
  }

  close() {
    this.hangUp();
    return new Promise((closed) => this.#server.close(closed));
  }

  #serve(socket: Socket) {
    const { personality } = this;
    const wishes: Wish[] = [];
    let [protocol, stops, unread] = [3, false, ""];
    const send = (...parts: (string | Uint8Array)[]) =>
      this.isMute || !socket.writable || socket.write(Buffer.concat(parts.map((part) => Buffer.from(part))));
    const end = () => {
      send("END");
      socket.end();
    };
    const flow = () => {
      const choose = personality.chooser(wishes, this.packets, protocol);
      const feed = (packet: Packet) => {
        const choice = socket.writable ? choose(packet) : "skip";
        if (choice === "end") end();
        if (choice !== "send") return;
        this.sentPackets++;
        send(...dataFrame(packet, protocol));
      };
      this.packets.forEach(feed);
      if (stops) end();
      else this.#feeds.set(socket, feed);
    };
    const setStart = (wish: Wish, verb: string, [first, second, third]: string[]) => {
      stops ||= verb === "FETCH";
      if (verb === "TIME") return Object.assign(wish, { startUs: time3(first), endUs: time3(second) });
      const next = first && (first === "ALL" ? first : parseInt(first, protocol === 4 ? 10 : 16));
      if (protocol === 3) return Object.assign(wish, { next, startUs: time3(second) });
      return Object.assign(wish, { next, startUs: second && parseTime(second), endUs: third && parseTime(third) });
    };
    const obey = (line: string) => {
      this.commands.push(line);
      const [verb, ...args] = line.trim().split(/ +/);
      const wish = wishes.at(-1);
      if (verb === "HELLO") return send(`${personality.hello}\r\ntests\r\n`);
      if (verb === "INFO" && !this.refusedInfo.includes(args[0]))
        return send(...infoFrames(args[0] === "ID" ? [] : this.packets, protocol, args[0] === "STREAMS"));
      if (verb === "BYE") return socket.end();
      if (verb === "END" || verb === "ENDFETCH") return ((stops ||= verb === "ENDFETCH"), flow());
      if (verb === "SLPROTO" && personality.hello.includes("SLPROTO:4.0")) protocol = 4;
      else if (verb === "STATION") {
        const station = protocol === 4 ? args[0].replace("_", ".") : `${args[1]}.${args[0]}`;
        if (!personality.takesAnyStation && !this.stations.has(station)) return send("ERROR\r\n");
        wishes.push({ station, selectors: [] });
      } else if (verb === "SELECT" && wish) wish.selectors.push(...args);
      else if (["DATA", ...(protocol === 3 ? ["FETCH", "TIME"] : [])].includes(verb) && wish)
        setStart(wish, verb, args);
      else if (verb !== "USERAGENT") return send("ERROR\r\n");
      return send("OK\r\n");
    };
    this.#sockets.add(socket);
    socket.on("error", () => {}).on("close", () => [this.#sockets, this.#feeds].forEach((all) => all.delete(socket)));
    socket.on("data", (data) => {
      const lines = (unread + data.toString("latin1")).split(/\r\n?|\n/);
      unread = lines.pop();
      lines.filter(Boolean).forEach(obey);
    });
  }
}
