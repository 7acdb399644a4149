// The process behind the Python package. It takes requests as frames on its standard input, and answers on its standard
// output. Each answer has the number of its request, so several may be under way. It ends when its input is closed.
import { replyOf } from "@seisq/build";
import { withArena } from "@seisq/kernels";
import { FrameReader, writeFrame, type Frame } from "@seisq/python";
import type { Exchange } from "./exchange.js";
import { handlerOf, mayUseArena, type Request } from "./handlers.js";

/** A run that is cancelled because Python has gone gets this long to store its account. */
const LAST_WORK_MS = 10_000;

// What a user's module prints must not get among the frames.
const output = { write: process.stdout.write.bind(process.stdout) };
process.stdout.write = process.stderr.write.bind(process.stderr);
process.stdout.on("error", () => {}); // Python has gone, and the input ends too.

const active = new Map<number, AbortController>();
/** The read that has the kernels' memory to itself. */
let exclusiveRead: Promise<unknown> | undefined;
let workingCount = 0;
let hasInputEnded = false;

/** The kernels' memory makes a read much quicker, but nothing else may run meanwhile. So it is used only when nothing does. */
async function inTurn(wantsArena: boolean, work: () => Promise<unknown>): Promise<unknown> {
  while (exclusiveRead) await exclusiveRead.catch(() => {});
  const isExclusive = wantsArena && workingCount === 0;
  workingCount++;
  const working = (isExclusive ? withArena(work) : work()).finally(() => {
    workingCount--;
    if (isExclusive) exclusiveRead = undefined;
  });
  if (isExclusive) exclusiveRead = working;
  return working;
}

async function answer(request: Request, parts: readonly Uint8Array[]): Promise<void> {
  const { number } = request;
  const cancelling = new AbortController();
  const tell = (kind: string, value: unknown, own?: readonly Uint8Array[]): Promise<void> =>
    writeFrame(output, { number, kind, value }, own).catch(() => cancelling.abort());
  const exchange: Exchange = {
    parts,
    send: (value, own) => tell("piece", value, own),
    report: ({ message }) => void tell("warning", message),
    showProgress: (text) => void tell("progress", text),
    signal: cancelling.signal,
  };
  active.set(number, cancelling);
  const reply = await replyOf(() =>
    inTurn(mayUseArena(request), async () => handlerOf(request)(request as never, exchange)),
  );
  await ("error" in reply ? tell("error", reply.error) : tell("result", reply.value ?? null));
  active.delete(number);
  if (hasInputEnded && active.size === 0) process.exit();
}

function take({ message, parts }: Frame<Request>): void {
  if (message.kind === "cancel") active.get(message.number)?.abort();
  else void answer(message, parts);
}

// A read may hold the kernels' memory just now, and a request's parts must outlast it.
const reader = new FrameReader(take, (byteLength) => new Uint8Array(byteLength));
process.stdin.on("data", (chunk: Buffer) => reader.push(chunk));
process.stdin.on("close", () => {
  hasInputEnded = true;
  if (active.size === 0) process.exit();
  for (const cancelling of active.values()) cancelling.abort();
  setTimeout(() => process.exit(1), LAST_WORK_MS);
});
