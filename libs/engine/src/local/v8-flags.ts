// V8's flags hold for the whole process, so only seisq's own command sets them. Threads that start after a flag has changed
// cannot use Node's cached code, and start more slowly.
import { setFlagsFromString } from "node:v8";

/** V8 optimizes a function once it has run about this many bytes of its code. Its own choice is 132,000. */
const INTERRUPT_BUDGET = 600_000;
/** An optimized function takes in up to this many bytes of the functions that it calls. V8's own choice is 920. */
const MAX_INLINED_BYTES = 300;
/** A heap is collected once it has grown by this much beyond what was in use. V8's own choice is up to 300%. */
const HEAP_GROWTH_PERCENT = 60;
/** By then the threads have started, and a short command has ended. */
const HEAP_LIMIT_DELAY_MS = 3000;

/** Keeps the memory of a long command near what it has in use. Otherwise most of its heap would be garbage. */
export function limitHeapGrowth(): void {
  setTimeout(() => setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`), HEAP_LIMIT_DELAY_MS).unref();
}

/**
 * Makes the V8 of Node 20 optimize less. The code around the kernels runs often enough to be optimized in every thread, but
 * too briefly to gain as much time as that takes. Later versions have a cheaper compiler for such code, and other flags.
 * Jobs of many tiny files take about a fifth longer with them, and a worker lives long enough to gain from all optimizing.
 * So only the command's own pool calls this, once it has built days from large files.
 */
export function optimizeOnlyHotCode(): void {
  if (!process.versions.v8.startsWith("11.3.")) return;
  setFlagsFromString(`--interrupt-budget=${INTERRUPT_BUDGET}`);
  setFlagsFromString(`--max-inlined-bytecode-size-cumulative=${MAX_INLINED_BYTES}`);
}
