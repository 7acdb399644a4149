import { FolderStore } from "@seisq/store";
import { tempFolder } from "@seisq/test-support";
import { fstatSync, mkdirSync, readdirSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { behavesAsAStore, read, text } from "./contract.js";

/** The code with which the system refuses to sync a folder. */
const mount = vi.hoisted(() => ({ refusal: undefined, refused: 0 }));

vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  const fsync = (fd, answer) => {
    if (!mount.refusal || !fstatSync(fd).isDirectory()) return fs.fsync(fd, answer);
    mount.refused++;
    answer(Object.assign(new Error(mount.refusal), { code: mount.refusal }));
  };
  return { ...fs, fsync };
});

describe("a folder", () => {
  behavesAsAStore(tempFolder);

  test("no key leads outside it", () =>
    expect(new FolderStore(tempFolder()).get("../x")).rejects.toThrow("not a name within"));

  test("a loop of links ends, and a broken link is reported", async () => {
    const folder = tempFolder();
    mkdirSync(join(folder, "a"));
    writeFileSync(join(folder, "a", "f"), "");
    symlinkSync(folder, join(folder, "a", "up"));
    symlinkSync(join(folder, "unmounted"), join(folder, "broken"));
    const errors = [];
    expect(await new FolderStore(folder).keys("", { onError: ({ message }) => errors.push(message) })).toEqual(["a/f"]);
    expect(errors).toEqual([expect.stringContaining("broken")]);
  });

  test("sweeping removes only abandoned temporary files", async () => {
    const folder = tempFolder();
    for (const name of [".seisq-00000000-1-aa.tmp", ".seisq-00000000-1-bb.tmp", ".mine"])
      writeFileSync(join(folder, name), "");
    for (const name of [".seisq-00000000-1-aa.tmp", ".mine"]) utimesSync(join(folder, name), 0, 0);
    mkdirSync(join(folder, ".seisq-0123456789abcdef.claims"));
    writeFileSync(join(folder, ".seisq-0123456789abcdef.claims", ".seisq-00000000-1-cc.tmp"), "");
    await new FolderStore(folder).keys("", { sweep: true });
    expect(readdirSync(folder).sort()).toEqual([".mine", ".seisq-00000000-1-bb.tmp"]);
  });
});

describe("a mount that refuses to sync a folder", () => {
  function storeOn(refusal: string) {
    Object.assign(mount, { refusal, refused: 0 });
    onTestFinished(() => void (mount.refusal = undefined));
    return new FolderStore(tempFolder());
  }

  test.each(["EINVAL", "ENOTSUP"])("with %s is written to all the same", async (code) => {
    const store = storeOn(code);
    await store.put("a/b", text("kept"), { settle: true });
    expect([await read(store, "a/b"), mount.refused > 0]).toEqual(["kept", true]);
  });

  test("with EIO fails the write", () =>
    expect(storeOn("EIO").put("a/b", text("lost"), { settle: true })).rejects.toMatchObject({ code: "storage" }));
});
