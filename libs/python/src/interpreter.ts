// The Python process that runs the users' functions for this thread.
import { codeOf, EnvironmentFault, messageOf } from "@seisq/core";
import { spawn, type ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import { fileURLToPath } from "node:url";
import { FrameReader, writeFrame, type Frame } from "./frames.js";

/** The build puts the Python side beside the bundle, so that a function can run without the Python package. */
const START = `import sys
sys.dont_write_bytecode = True
sys.path[:] = [sys.argv.pop(), *filter(None, sys.path)]
from _seisq_protocol.runner import main
main()`;

/** Frames pass through descriptor 3, so that nothing that Python prints can get among them. The process ends when 4 closes. */
const FRAMES_DESCRIPTOR = 3;
/** So much of what the process printed last is quoted if it ends unasked. */
const KEPT_CHARACTERS = 1500;

class Interpreter {
  /** The digest that each file had when this process was first given it. */
  readonly digests = new Map<string, string>();
  readonly #child: ChildProcess;
  readonly #frames: Duplex | undefined;
  #call: { resolve(frame: Frame): void; reject(error: Error): void } | undefined;
  #printed = "";
  #failure: EnvironmentFault | undefined;

  constructor() {
    const program = process.env.SEISQ_PYTHON_BIN || "python3";
    const folder = fileURLToPath(new URL("./python", import.meta.url));
    const child = spawn(program, ["-u", "-c", START, folder], { stdio: ["ignore", "pipe", "pipe", "pipe", "pipe"] });
    this.#child = child;
    child.on("error", (error) => {
      const cause = codeOf(error) === "ENOENT" ? "there is no such program" : messageOf(error);
      this.#end(`${program} cannot be started: ${cause}; set SEISQ_PYTHON_BIN to a Python that has ObsPy`);
    });
    // What it printed last is read before its end is reported.
    child.on("exit", (status, signal) =>
      setImmediate(() => this.#noteExit(signal ? `by ${signal}` : `with status ${status}`)),
    );
    for (const stream of child.stdio ?? []) stream?.on("error", () => {}); // The exit says more than a broken pipe.
    for (const stream of [child.stdout, child.stderr]) stream?.setEncoding("utf8").on("data", this.#passOn);
    this.#frames = child.stdio?.[FRAMES_DESCRIPTOR] as Duplex | undefined;
    const reader = new FrameReader((frame) => this.#call?.resolve(frame));
    this.#frames?.on("data", (chunk: Buffer) => {
      try {
        reader.push(chunk);
      } catch (error) {
        this.#end(`Python's answer cannot be read: ${messageOf(error)}`);
      }
    });
  }

  get hasEnded(): boolean {
    return this.#failure !== undefined;
  }

  readonly #passOn = (text: string): void => {
    this.#printed = (this.#printed + text).slice(-KEPT_CHARACTERS);
    process.stderr.write(text);
  };

  #noteExit(how: string): void {
    const printed = this.#printed.trim();
    this.#end(`Python was ended ${how}${printed ? `, after it had printed:\n${printed}` : ""}`);
  }

  #end(why: string): void {
    this.#failure ??= new EnvironmentFault(why);
    this.#child.kill("SIGKILL");
    for (const stream of this.#child.stdio ?? []) stream?.destroy();
    this.#call?.reject(this.#failure);
  }

  stop(): void {
    this.#end("Python was stopped");
  }

  call(message: unknown, parts: readonly Uint8Array[]): Promise<Frame> {
    this.#printed = "";
    return new Promise<Frame>((resolve, reject) => {
      this.#call = { resolve, reject };
      if (this.#frames) writeFrame(this.#frames, message, parts).catch(() => {}); // It has ended, which rejects the call.
    }).finally(() => (this.#call = undefined));
  }
}

let current: Interpreter | undefined;

/**
 * Sends a request to this thread's Python, one at a time, and gives the answer. `files` are those that the function is made
 * of. Python keeps what it has imported, so a new one is started if any of them has changed, or if the last has ended.
 */
export async function callPython<Answer>(
  files: readonly { readonly file: string; readonly digest: string }[],
  message: unknown,
  parts: readonly Uint8Array[] = [],
): Promise<Frame<Answer>> {
  if (files.some(({ file, digest }) => (current?.digests.get(file) ?? digest) !== digest)) current!.stop();
  if (!current || current.hasEnded) current = new Interpreter();
  for (const { file, digest } of files) current.digests.set(file, digest);
  return (await current.call(message, parts)) as Frame<Answer>;
}
