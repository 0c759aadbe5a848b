import { expect, onTestFinished, test, vi } from "vitest";
import { startLocal } from "../../cli/local/start.ts";
import { createEmulator } from "../../emulator/index.ts";
import { serve } from "../support/cli.ts";

test("startLocal fetches every feed on each cycle, shows the Workers' requests, and runs the crons", async () => {
  let body = "45.61.30.1\n";
  const feed = await serve((_request, response) => response.end(body));
  const emulator = createEmulator({ plan: "pro" });
  const seen = [];
  const local = await startLocal({
    configText: JSON.stringify({
      zones: ["example.com"],
      allowFeeds: [],
      feeds: [{ name: "f", url: feed.url, weight: 4 }],
    }),
    emulator,
    bindings: { READ_TOKEN: "a-read-token-of-my-own-0123456789" },
    inspector: true,
    outbound: (request, worker) => void seen.push({ worker, url: request.url }),
  });
  onTestFinished(local.dispose);
  expect(local.tokens.read).toBe("a-read-token-of-my-own-0123456789");
  expect((await local.miniflare.getInspectorURL()).hostname).toBe("127.0.0.1");

  expect(await local.cycle()).toMatchObject({ status: "healthy", quota: { plan: "pro" } });
  body += "45.61.30.3\n";
  expect((await local.cycle()).tiers.block).toMatchObject({ entries: 2, added: 1 });
  expect(emulator.edge({ ip: "45.61.30.3" }).action).toBe("block");

  vi.useFakeTimers({ toFake: ["setInterval"] });
  const fromCron = new Promise((resolve) => local.startCrons(resolve));
  vi.advanceTimersByTime(30 * 60_000);
  vi.useRealTimers();
  expect(await fromCron).toMatchObject({ run: 3, trigger: "cron", writes: 0 });

  // The crons fetched nothing: the feed was not due.
  expect(seen.filter(({ worker }) => worker === "collector")).toHaveLength(2);
  const sent = () =>
    seen
      .filter(({ worker }) => worker === "enforcer")
      .map(({ url }) => new URL(url).pathname.replace("/client/v4", ""));
  // Traffic is read between runs, so one of its queries may be on its way now, or have been cut by a restart.
  const ofRuns = (paths) => paths.filter((path) => path !== "/graphql").sort();
  expect(ofRuns(sent())).toEqual(ofRuns(emulator.requests.map(({ path }) => path)));
  await expect.poll(sent, { timeout: 30_000 }).toContain("/graphql");
  expect(new Set(seen.map(({ url }) => new URL(url).hostname))).toEqual(new Set(["127.0.0.1"]));

  await local.dispose();
  await expect(fetch(local.url)).rejects.toThrow();
});
