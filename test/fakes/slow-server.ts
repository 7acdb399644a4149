// An HTTP server that takes as long to accept a connection as a distant one. Linux drops the first packet of a connection
// while a server's queue is full, and the client sends that packet again after one second.
import { kill } from "@seisq/test-support";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";

const PROGRAM = `
  const server = require("node:http").createServer((_, response) => response.writeHead(204).end());
  server.listen({ host: "127.0.0.1", port: 0, backlog: 1 }, () => {
    require("node:fs").writeSync(1, String(server.address().port));
    require("node:fs").readFileSync(0);
  });`;

/** It accepts nothing until `resume` is called, and then answers every request with status 204. */
export async function startSlowServer() {
  const child = spawn(process.execPath, ["-e", PROGRAM], { stdio: ["pipe", "pipe", "inherit"] });
  const port = Number(await once(child.stdout, "data"));
  // A queue holds one connection more than its stated length.
  const queued = [1, 2].map(() => connect(port, "127.0.0.1").on("error", () => {}));
  await Promise.all(queued.map((socket) => once(socket, "connect")));
  return {
    port,
    resume: () => void child.stdin.end(),
    async stop() {
      for (const socket of queued) socket.destroy();
      await kill(child);
    },
  };
}
