// What every store must do.
import { listMatches, openStore } from "@seisq/store";
import { expect, test } from "vitest";

export const text = (value) => [new TextEncoder().encode(value)];
export const read = async (store, key, options?) => new TextDecoder().decode((await store.get(key, options)).bytes);

export function behavesAsAStore(newLocation) {
  test("parts are written end to end and read by range", async () => {
    const store = openStore(newLocation());
    await store.put("a/b #1%.bin", [...text("0123"), ...text("456789")]);
    expect(await read(store, "a/b #1%.bin")).toBe("0123456789");
    expect(await read(store, "a/b #1%.bin", { offset: 3, length: 4 })).toBe("3456");
    expect(await read(store, "a/b #1%.bin", { offset: 8, length: 40 })).toBe("89");
    expect(await store.get("a/b #1%.bin", { offset: 20, length: 4 })).toMatchObject({
      size: 10,
      bytes: new Uint8Array(),
    });
    expect(await store.get("a/none")).toBeUndefined();
  });

  test("listings are sorted, and agree with the stamps of put and get", async () => {
    const store = openStore(newLocation());
    const keys = ["d/ANMO-1/x", "d/ANMO.00/x", "d/ANMO/.STA..BHZ.D.2020.001"];
    const written = [];
    for (const key of [...keys, "d/.hidden", "e/x"]) written.push(await store.put(key, text(key)));
    expect(await store.list("d/")).toEqual(written.slice(0, 3));
    expect(await store.get(keys[0])).toMatchObject(written[0]);
    expect(await store.folders("d/")).toEqual(["ANMO", "ANMO-1", "ANMO.00"]);
    await store.delete(keys[0]);
    await store.delete(keys[0]);
    expect(await store.keys("d/")).toEqual(keys.slice(1));
  });

  test("a conditional put loses to an earlier writer", async () => {
    const store = openStore(newLocation());
    const { stamp } = await store.put("k", text("one"), { ifStamp: null });
    await expect(store.put("k", text("two"), { ifStamp: null })).rejects.toMatchObject({ code: "conflict" });
    await expect(store.put("k", text("two"), { ifStamp: '"0"' })).rejects.toMatchObject({ code: "conflict" });
    await store.put("k", text("three"), { ifStamp: stamp });
    expect(await read(store, "k")).toBe("three");
  });

  test("a name may be a folder, a file or a glob", async () => {
    const location = newLocation();
    for (const key of ["in/2020/a.ms", "in/2020/b.txt", "in/2021/c.ms"]) await openStore(location).put(key, text(key));
    const keys = async (name) => (await listMatches(`${location}/${name}`)).objects.map(({ key }) => key);
    expect(await keys("in/")).toEqual(["2020/a.ms", "2020/b.txt", "2021/c.ms"]);
    expect(await keys("in/2020/b.txt")).toEqual(["b.txt"]);
    expect(await keys("in/*/*.ms")).toEqual(["2020/a.ms", "2021/c.ms"]);
    expect(await keys("in/*1")).toEqual(["2021/c.ms"]);
  });
}
