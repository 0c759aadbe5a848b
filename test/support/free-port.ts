import { createSocket } from "node:dgram";
import { once } from "node:events";
import { afterAll } from "vitest";
import { checkPortFree, LOOPBACK_HOST } from "../../cli/local/listen.ts";

// Below the ports that a system hands out by itself, any of which may go to another listener at any moment.
const FIRST_PORT = 20_000;
const LAST_PORT = 21_000;

const claims = [];
afterAll(() => Promise.all(claims.splice(0).map((claim) => once(claim.close(), "close"))));

/** A TCP port that stays free for this test file. Holding the UDP port of its number keeps other files off it. */
export async function freePort() {
  for (let port = FIRST_PORT; port <= LAST_PORT; port++) {
    const claim = createSocket("udp4");
    try {
      await once(claim.bind(port, LOOPBACK_HOST), "listening");
      await checkPortFree(port);
      claims.push(claim);
      return port;
    } catch {
      claim.close();
    }
  }
  throw new Error(`No port from ${FIRST_PORT} to ${LAST_PORT} is free.`);
}
