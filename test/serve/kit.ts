import { eventually, kill, startSeisq } from "@seisq/test-support";
import { request } from "node:http";

/** Starts `seisq serve` on a free port. */
export async function serve(archive: string, args: string[] = [], env = {}) {
  const { child, output } = startSeisq(["serve", archive, "--port", "0", "--json", ...args], { env });
  const { url } = await eventually("the server", () => JSON.parse(output.stdout));
  return { url: url as string, output, pid: child.pid, stop: () => kill(child) };
}

/** A request whose path and headers go exactly as they are given. */
export function rawGet(url: string, path: string, headers = {}) {
  return new Promise<{ status: number; body: string }>((resolve, reject) => {
    request({ host: "127.0.0.1", port: new URL(url).port, path, headers }, async (reply) =>
      resolve({ status: reply.statusCode, body: Buffer.concat(await reply.toArray()).toString() }),
    )
      .on("error", reject)
      .end();
  });
}
