// After a server's buffer has been reset, the saved numbers may be those of other packets. So in version 4 a stream resumes
// with the saved packet itself, and trusts the numbers only if the first packet that comes is that one.
import type { Link } from "./link.js";
import type { RingPacket } from "./state.js";
import type { Start } from "./subscribe.js";

/** What a packet is: the saved one that was asked for, another one in its place, or one that comes after the check. */
export type Verdict = "saved" | "other" | "new";

export class ResumeCheck {
  /** By the NET.STA of its request, each saved packet that has not come yet. */
  readonly #awaited = new Map<string, RingPacket>();
  readonly #isOneSeries: boolean;

  constructor({ protocol, isRingserver }: Link, starts: Iterable<readonly [string, Start]>) {
    this.#isOneSeries = isRingserver;
    if (protocol === 3) return;
    for (const [station, start] of starts) if ("packet" in start) this.#awaited.set(station, start.packet);
  }

  /** The stations whose saved packets have not come. */
  get unconfirmed(): string[] {
    return [...this.#awaited.values()].map(({ station }) => station);
  }

  /** `timeUs` is undefined for a packet without samples. */
  judge(station: string, sequence: bigint, timeUs: number | undefined): Verdict {
    const [saved] = this.#isOneSeries ? this.#awaited.values() : [this.#awaited.get(station)];
    if (!saved) return "new";
    const isSame = saved.station === station && saved.sequence === String(sequence);
    if (!isSame || (timeUs !== undefined && timeUs !== saved.timeUs)) return "other";
    if (this.#isOneSeries) this.#awaited.clear();
    else this.#awaited.delete(station);
    return "saved";
  }
}
