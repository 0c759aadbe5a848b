// `local` and `dev` serve the emulator in the user's terminal, and stop workerd whatever request it is sending.
import { once } from "node:events";
import { request } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { createEmulator, serveEmulator } from "../../emulator/index.ts";

const BODY = JSON.stringify({ name: "threats", kind: "ip" });

/** A served emulator whose replies pass through `reply`, with all that is printed meanwhile. */
async function start(reply = (response) => response) {
  const printed = [];
  for (const level of ["error", "warn", "info", "log"]) {
    const spy = vi.spyOn(console, level).mockImplementation((line) => printed.push(line));
    onTestFinished(() => spy.mockRestore());
  }
  const emulator = createEmulator();
  const { url, close } = await serveEmulator({
    ...emulator,
    fetch: async (target, init) =>
      (init.method === "POST" ? reply : (same) => same)(await emulator.fetch(target, init)),
  });
  onTestFinished(close);
  const lists = `${url}/accounts/${emulator.accountId}/rules/lists`;
  const authorization = `Bearer ${emulator.token}`;
  return {
    printed,
    close,
    /** Resolves once the server has begun on the request, and waits for its body. */
    async beginPost(length = BODY.length) {
      const headers = { authorization, expect: "100-continue", "content-length": length };
      const post = request(lists, { method: "POST", headers, agent: false }).on("error", () => {});
      await once(post, "continue");
      return post;
    },
    async listNames() {
      const { result } = await (await fetch(lists, { headers: { authorization } })).json();
      return result.map(({ name }) => name);
    },
  };
}

test.each([
  ["none", ""],
  ["half", BODY.slice(0, 10)],
  ["all but a line end", BODY],
])("a client that hangs up with %s of its body sent changes nothing, and prints nothing", async (_, sent) => {
  const { beginPost, listNames, printed } = await start();
  const post = await beginPost(BODY.length + 1);
  await new Promise((resolve) => post.write(sent, resolve));
  post.destroy();
  expect(await listNames()).toEqual([]);
  expect(printed).toEqual([]);
});

test("closing the server under a request prints nothing", async () => {
  const { beginPost, close, printed } = await start();
  const post = await beginPost();
  await Promise.all([close(), new Promise((resolve) => post.on("close", resolve))]);
  await new Promise((resolve) => setTimeout(resolve));
  expect(printed).toEqual([]);
});

test("a client that hangs up on a long reply has made its change, and prints nothing", async () => {
  const { beginPost, listNames, printed } = await start(() => new Response(new Uint8Array(16 << 20)));
  const post = (await beginPost()).end(BODY);
  await once(post, "response");
  post.destroy();
  expect(await listNames()).toEqual(["threats"]);
  expect(printed).toEqual([]);
});

test("a fault of the emulator's own is still printed", async () => {
  const fault = new Error("broken");
  const { beginPost, printed } = await start(() => Promise.reject(fault));
  const [response] = await once((await beginPost()).end(BODY), "response");
  expect(response.resume().statusCode).toBe(500);
  expect(printed).toEqual([fault]);
});
