/** Fires at the first SIGINT or SIGTERM. A second one ends the process at once, which is safe too. */
export function stopSignal(): { signal: AbortSignal; stopped: Promise<void> } {
  const stopping = new AbortController();
  const stopped = new Promise<void>((resolve) => stopping.signal.addEventListener("abort", () => resolve()));
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      if (stopping.signal.aborted) process.exit(name === "SIGINT" ? 130 : 143);
      stopping.abort();
    });
  }
  return { signal: stopping.signal, stopped };
}
