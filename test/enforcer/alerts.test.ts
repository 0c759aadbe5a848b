import { expect, test } from "vitest";
import { codes, createWorld, HOUR, runningWorld } from "../support/world.ts";

const rows = ["45.61.1.1"];
const alertUrl = "https://alerts.test/secret-path";
const heartbeatUrl = "https://beat.test/";

test("one alert when trouble starts and one when it ends; a heartbeat only for healthy runs", async () => {
  const world = await runningWorld({ rows, settings: { alertUrl, heartbeatUrl } });
  world.collector.down = true;
  await world.live(2 * HOUR);
  world.restart();
  await world.cron();
  world.collector.down = false;
  await world.cron();
  await world.cron();
  const calls = world.webhooks.map(({ url, body }) => (url === alertUrl ? JSON.parse(body).event : "beat"));
  expect(calls).toEqual(["beat", "trouble", "recovered", "beat", "beat"]);
});

test("an alert that is not delivered is sent again, and its address is never shown", async () => {
  const world = await runningWorld({ rows, settings: { alertUrl } });
  world.collector.down = true;
  world.webhookStatus = 500;
  expect(codes((await world.cron()).notes)).toEqual(["webhook_failed"]);
  expect(JSON.stringify([world.receipt, world.logs])).not.toContain("secret-path");
  world.webhookStatus = 200;
  await world.live(2 * HOUR);
  expect(world.webhooks).toHaveLength(2);
});

test.each([
  ["https://hooks.slack.com/services/x", ({ body }) => expect(JSON.parse(body).text).toContain("&lt;!channel&gt;")],
  [
    "https://discord.com/api/webhooks/1/x",
    ({ body }) =>
      expect(JSON.parse(body)).toMatchObject({
        allowed_mentions: { parse: [] },
        content: expect.stringContaining("@everyone '''"),
      }),
  ],
  [
    "https://ntfy.sh/topic",
    ({ headers, body }) =>
      expect([headers.title, body]).toEqual(["Portcullis (default) is degraded", expect.stringContaining("@everyone")]),
  ],
])("%s gets its own shape, in which outside text stays text", async (url, check) => {
  const world = await runningWorld({ rows, settings: { alertUrl: url } });
  world.collector.intercept = () =>
    Response.json(
      { success: false, error: { code: "x", message: "<!channel> @everyone ```\r\nX: y" } },
      { status: 503 },
    );
  await world.cron();
  expect(world.webhooks).toHaveLength(1);
  check(world.webhooks[0]);
});

test("/health is 503 before the first run, and again when runs stop", async () => {
  const world = createWorld({ rows });
  const health = async () => {
    const response = await world.send("health");
    return [response.status, ...codes((await response.json()).reasons)];
  };
  expect(await health()).toEqual([503, "no_run"]);
  await world.cron();
  expect(await health()).toEqual([200]);
  await world.advance(3 * HOUR);
  expect(await health()).toEqual([503, "run_too_old", "data_stale"]);
  await world.change("ban", { ip: "45.61.23.7" });
  expect(await health()).toContain("data_stale");
});

test("every log entry of a run has its id", async () => {
  const world = await runningWorld({ rows });
  expect(new Set(world.logs.map(({ run }) => run))).toEqual(new Set([1]));
});

test("a lasting trouble is told once, and does not hide another", async () => {
  const world = await runningWorld({ rows, settings: { alertUrl } });
  world.collector.down = true;
  await world.live(26 * HOUR);
  world.emulator.inject({ fault: "revoke-token" });
  await world.live(2 * HOUR);
  expect(world.webhooks.map(({ body }) => codes(JSON.parse(body).problems))).toEqual([
    ["fallback_cache"],
    ["bad_token", "fallback_emergency"],
  ]);
});

test.each([
  ["a zone's rules", /rulesets/, "degraded"],
  ["the zones", /^\/zones$/, "failed"],
])("when the cron cannot read %s, a ban's run does not call that healthy", async (_, path, status) => {
  const world = await runningWorld({ rows, settings: { alertUrl } });
  world.emulator.inject({ fault: "server-error", match: { path } });
  expect((await world.cron()).status).toBe(status);
  expect((await world.change("ban", { ip: "45.61.23.7" })).status).toBe(status);
  expect(world.webhooks).toHaveLength(1);
  world.emulator.clearFaults();
  expect((await world.change("ban", { ip: "45.61.23.9" })).status).toBe("healthy");
});
