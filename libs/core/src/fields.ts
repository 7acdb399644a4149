/** The data fields of a class, each optional. Used as the type of its constructor's argument. */
export type Init<T> = { [K in keyof T as T[K] extends (...args: never[]) => unknown ? never : K]?: T[K] };

/** Overwrites the defaults of `target` with the values of `init` that are set. Other keys are ignored. */
export function assignFields<T extends object>(target: T, init: object): void {
  for (const key of Object.keys(target)) {
    const value = (init as Record<string, unknown>)[key];
    if (value !== undefined && key !== "type") (target as Record<string, unknown>)[key] = value;
  }
}

/** Whether two values have the same content, through arrays, maps and objects. NaN equals NaN. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b || a.constructor !== b.constructor) return false;
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, value]) => b.has(key) && sameValue(value, b.get(key)));
  }
  if (Array.isArray(a) || ArrayBuffer.isView(a)) {
    const left = a as ArrayLike<unknown>;
    const right = b as ArrayLike<unknown>;
    if (left.length !== right.length) return false;
    for (let index = 0; index < left.length; index++) if (!sameValue(left[index], right[index])) return false;
    return true;
  }
  const left = a as Record<string, unknown>;
  const right = b as Record<string, unknown>;
  return Object.keys({ ...left, ...right }).every((key) => sameValue(left[key], right[key]));
}
