import { messageOf } from "@seisq/core";
import type * as H5wasm from "h5wasm/node";

/** The h5wasm library, whose `File` opens paths of the real file system. */
export type Hdf5 = typeof H5wasm;

let loading: Promise<Hdf5> | undefined;

/** Loads h5wasm on first use, since it is large. Errors of the HDF5 library are thrown, and not printed. */
export function loadHdf5(): Promise<Hdf5> {
  return (loading ??= import("h5wasm/node").then(async (h5) => {
    (await h5.ready).activate_throwing_error_handler();
    return h5;
  }));
}

/** Extracts the cause from an HDF5 error. Its message is a whole call stack, and the last entry has the cause. */
export function causeOf(error: unknown): string {
  const message = messageOf(error);
  return [...message.matchAll(/#\d+: .*?\(\): (.*)/g)].at(-1)?.[1] ?? message.split("\n", 1)[0]!;
}
