/** Waits for some work for up to `ms` milliseconds. After that the result is that of `otherwise`, and the work goes on unwatched. */
export async function within<T>(ms: number, work: Promise<T>, otherwise: () => T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<T>((resolve) => (timer = setTimeout(() => resolve(otherwise()), ms)));
  work.catch(() => {}); // It may fail after it was given up on.
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
