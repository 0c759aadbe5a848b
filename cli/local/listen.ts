import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { CliError, systemCode } from "../errors.ts";

export const LOOPBACK_HOST = "127.0.0.1";
export const DEFAULT_PORT = 8787;

export async function listenOnLoopback(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, LOOPBACK_HOST), "listening");
  return (server.address() as AddressInfo).port;
}

/** workerd would say the same, seconds later and in its own terms. */
export async function checkPortFree(port: number): Promise<void> {
  const probe = createServer((socket) => socket.destroy());
  try {
    await listenOnLoopback(probe, port);
  } catch (error) {
    const code = systemCode(error);
    const problem = code === "EADDRINUSE" ? "is already in use" : `cannot be opened (${code})`;
    throw new CliError(
      "port_unavailable",
      `Port ${port} ${problem}, so nothing was started.`,
      "Stop what is using it, or choose another with --port N (0 takes any free one).",
    );
  }
  await once(probe.close(), "close");
}
