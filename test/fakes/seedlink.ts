// A SeedLink server on loopback, of version 3 or of both versions. All stations are numbered in one series.
import { formatTime, matchesWildcard, parseTime, splitId } from "@seisq/core";
import { scanRecords } from "@seisq/formats";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";

interface Packet {
  sequence: number;
  id: string;
  startUs: number;
  endUs: number;
  record: Uint8Array;
}

interface Wish {
  station: string;
  selectors: string[];
  next: number;
  startUs: number;
  endUs: number;
}

const stationOf = (id: string) => id.split(".", 2).join(".");
const time3 = (text?: string) =>
  text &&
  parseTime(
    text.replace(
      /^(\d+),(\d+),(\d+),(\d+),(\d+),(\d+)$/,
      (_, ...f) => `${f[0]}-${f[1]}-${f[2]}T${f[3].padStart(2, "0")}:${f[4].padStart(2, "0")}:${f[5].padStart(2, "0")}`,
    ),
  );

function selects({ station, selectors }: Wish, id: string, protocol: number) {
  const { location, channel } = splitId(id);
  const fits = (selector: string) => {
    const [codes] = selector.split(".");
    if (protocol === 4) return matchesWildcard(codes, `${location}_${[...channel].join("_")}`);
    return (
      matchesWildcard(codes.slice(-3), channel) &&
      (codes.length <= 3 || matchesWildcard(codes.slice(0, -3).replace("--", "  "), location.padEnd(2)))
    );
  };
  return matchesWildcard(station, stationOf(id)) && (selectors.length === 0 || selectors.some(fits));
}

/** Version 3 spreads its XML over text records. */
function info3(xml: string) {
  const chunks = xml.match(/[^]{1,456}/g);
  return chunks.flatMap((chunk, index) => {
    const record = Buffer.alloc(512);
    record.write("000001D INFO   INFXX");
    [
      [20, 2024],
      [22, 1],
      [30, chunk.length],
      [44, 56],
      [46, 48],
      [48, 1000],
    ].forEach(([offset, value]) => record.writeUInt16BE(value, offset));
    [
      [39, 1],
      [53, 1],
      [54, 9],
    ].forEach(([offset, value]) => (record[offset] = value));
    record.write(chunk, 56);
    return [Buffer.from(index < chunks.length - 1 ? "SLINFO *" : "SLINFO  "), record];
  });
}

function frame4(format: string, payload: Uint8Array, sequence = 0, station = "") {
  const header = Buffer.alloc(17);
  header.write(`SE${format}`);
  header.writeUInt32LE(payload.length, 4);
  header.writeBigUInt64LE(BigInt(sequence), 8);
  header[16] = station.length;
  return [header, Buffer.from(station), payload];
}

export class FakeSeedLink {
  readonly packets: Packet[] = [];
  readonly commands: string[] = [];
  address = "";
  /** Says nothing more, and does not hang up. */
  isMute = false;
  readonly #feeds = new Map<Socket, () => void>();
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((socket) => this.#serve(socket));

  private constructor(readonly offers4: boolean) {}

  static async start(protocol: 3 | 4) {
    const server = new FakeSeedLink(protocol === 4);
    await once(server.#server.listen(0, "127.0.0.1"), "listening");
    server.address = `127.0.0.1:${(server.#server.address() as AddressInfo).port}`;
    return server;
  }

  get flowing() {
    return this.#feeds.size;
  }

  add(bytes: Uint8Array) {
    const { count, streams, stream, startUs, sampleCount, offset, length } = scanRecords(bytes, { file: "" });
    for (let row = 0; row < count; row++) {
      const { id, rateHz } = streams[stream[row]];
      const record = bytes.subarray(offset[row], offset[row] + length[row]);
      this.packets.push({
        sequence: this.packets.length + 1,
        id,
        startUs: startUs[row],
        endUs: startUs[row] + (sampleCount[row] * 1e6) / rateHz,
        record,
      });
    }
    for (const feed of this.#feeds.values()) feed();
  }

  hangUp() {
    for (const socket of this.#sockets) socket.destroy();
  }

  close() {
    this.hangUp();
    return new Promise((closed) => this.#server.close(closed));
  }

  #info(protocol: number) {
    const stations = [...new Set(this.packets.map(({ id }) => stationOf(id)))].map((station) => {
      const own = this.packets.filter(({ id }) => stationOf(id) === station);
      return {
        station,
        streams: [...new Map(own.map(({ id, endUs }) => [id, formatTime(endUs)]))].map(([id, end]) => ({
          ...splitId(id),
          end,
        })),
      };
    });
    if (protocol === 4) {
      const station = stations.map(({ station: name, streams }) => ({
        ...{ id: name.replace(".", "_"), start_seq: 1, end_seq: this.packets.length + 1 },
        stream: streams.map(({ location, channel, end }) => ({
          id: `${location}_${[...channel].join("_")}`,
          subformat: "D",
          end_time: end,
        })),
      }));
      return frame4("JI", Buffer.from(JSON.stringify({ software: "fake", organization: "tests", station })));
    }
    const elements = stations.map(({ streams }) => {
      const inner = streams.map(
        ({ location, channel, end }) =>
          `<stream location="${location}" seedname="${channel}" type="D" end_time="${end}"/>`,
      );
      return `<station name="${streams[0].station}" network="${streams[0].network}" begin_seq="000001" end_seq="${this.packets.length.toString(16).padStart(6, "0")}">${inner.join("")}</station>`;
    });
    return info3(
      `<?xml version="1.0"?><seedlink software="SeedLink v3.1" organization="tests">${elements.join("")}</seedlink>`,
    );
  }

  #serve(socket: Socket) {
    const wishes: Wish[] = [];
    let [protocol, stops, unread] = [3, false, ""];
    const send = (...parts: (string | Uint8Array)[]) =>
      this.isMute || socket.write(Buffer.concat(parts.map((part) => Buffer.from(part))));
    const flow = () => {
      let sent = 0;
      const feed = () => {
        for (const { sequence, id, startUs, endUs, record } of this.packets.slice(sent)) {
          const wish = wishes.find((each) => matchesWildcard(each.station, stationOf(id)));
          if (
            !wish ||
            !selects(wish, id, protocol) ||
            sequence < wish.next ||
            endUs <= wish.startUs ||
            startUs >= wish.endUs
          )
            continue;
          if (protocol === 4)
            send(...frame4(record[0] === 77 ? "3D" : "2D", record, sequence, stationOf(id).replace(".", "_")));
          else send(`SL${sequence.toString(16).toUpperCase().padStart(6, "0")}`, record);
        }
        sent = this.packets.length;
      };
      feed();
      if (stops) send("END");
      else this.#feeds.set(socket, feed);
    };
    const obey = (line: string) => {
      this.commands.push(line);
      const [verb, ...args] = line.trim().split(/ +/);
      const wish = wishes.at(-1);
      if (verb === "HELLO")
        return send(
          this.offers4 ? "SeedLink v4.0 (fake) :: SLPROTO:4.0 SLPROTO:3.1\r\n" : "SeedLink v3.1 (fake)\r\n",
          "tests\r\n",
        );
      if (verb === "INFO") return send(...this.#info(protocol));
      if (verb === "BYE") return socket.end();
      if (verb === "END" || verb === "ENDFETCH") return ((stops ||= verb === "ENDFETCH"), flow());
      if (verb === "SLPROTO" && this.offers4) protocol = 4;
      else if (verb === "STATION") {
        const station = protocol === 4 ? args[0].replace("_", ".") : `${args[1]}.${args[0]}`;
        wishes.push({ station, selectors: [], next: this.packets.length + 1, startUs: -Infinity, endUs: Infinity });
      } else if (verb === "SELECT" && wish) wish.selectors.push(...args);
      else if (verb === "TIME" && wish) {
        Object.assign(wish, { next: 0, startUs: time3(args[0]), endUs: time3(args[1]) ?? Infinity });
        stops = args.length > 1;
      } else if ((verb === "DATA" || verb === "FETCH") && wish) {
        stops = verb === "FETCH";
        if (args[0]) wish.next = args[0] === "ALL" ? 0 : parseInt(args[0], protocol === 4 ? 10 : 16);
        if (protocol === 4)
          Object.assign(wish, {
            startUs: args[1] ? parseTime(args[1]) : -Infinity,
            endUs: args[2] ? parseTime(args[2]) : Infinity,
          });
      } else if (verb !== "USERAGENT") return send("ERROR\r\n");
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
