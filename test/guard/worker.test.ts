import { expect, test } from "vitest";
import { unstable_getMiniflareWorkerOptions } from "wrangler";
import { awayFromWindowEdge, BLOCKED, bundle, indexOf, LIMITED, ROOT, startStub, startWorker, times } from "./site.ts";

test("wrangler.guard.toml passes requests to the origin as they are, and enforces", async () => {
  const { calls, outboundService } = await startStub((_, response) =>
    response.writeHead(302, { Location: "/next", "Set-Cookie": ["a=1", "b=2"] }).end("origin"),
  );
  const { workerOptions, main } = unstable_getMiniflareWorkerOptions(`${ROOT}wrangler.guard.toml`);
  const script = await bundle(`export { default } from ${JSON.stringify(main)};`);
  const site = await startWorker({ ...workerOptions, script, outboundService }, indexOf());

  expect((await site.visit(BLOCKED)).status).toBe(403);
  await awayFromWindowEdge();
  const response = await site.visit(LIMITED, "/form?a=1", { method: "PUT", body: "x=1", headers: { Cookie: "c=3" } });
  expect([response.status, response.body, response.headers.getSetCookie()]).toEqual([302, "origin", ["a=1", "b=2"]]);
  expect(calls).toMatchObject([
    { method: "PUT", url: "https://example.com/form?a=1", body: "x=1", headers: { cookie: "c=3" } },
  ]);
  const statuses = [];
  while (statuses.length < 10) statuses.push((await site.visit(LIMITED)).status);
  expect(statuses).toEqual([...times(9, 302), 429]);
});
