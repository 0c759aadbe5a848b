import { describe, expect, test } from "vitest";
import { addresses, codes, createWorld, DAY, HOUR, runningWorld } from "../support/world.ts";

const OLD = ["45.61.1.1", "45.61.1.3"];

function allowFeed(state) {
  const unset = [
    "message",
    "weight",
    "group",
    "format",
    "last_attempt",
    "last_success",
    "last_change",
    "next_attempt",
    "quarantine",
  ];
  const counts = { entries: 0, unique_entries: 0, too_wide: 0, skipped: [] };
  return {
    name: "bots",
    kind: "allow",
    state,
    frozen: false,
    ...counts,
    ...Object.fromEntries(unset.map((key) => [key, null])),
  };
}

describe("reading", () => {
  test("bad rows are skipped and counted, and the receipt adds up", async () => {
    const rows = [
      { ip: "45.61.1.1", score: 4.9, sources: ["", " "] },
      { ip: "45.61.1.1/32", score: 2 },
      { ip: "45.61.1.999", score: 4 },
      { ip: 7, score: 4 },
      null,
      { ip: "44.0.0.0/7", score: 4 },
      { ip: "45.61.1.5", score: "4" },
      { ip: "45.61.1.7", score: -1 },
      { ip: "10.0.0.1", score: 4 },
      { ip: "45.61.1.9", score: 9, is_whitelisted: true },
    ];
    const world = await runningWorld({ rows });
    expect(world.receipt.invalid_reasons).toEqual({ bad_address: 3, too_wide: 1, bad_score: 2 });
    expect(world.receipt.rows).toMatchObject({
      read: 10,
      invalid: 6,
      enforced: 1,
      covered: 1,
      special_purpose: 1,
      allowed: 1,
    });
    expect(await world.call("stats")).toMatchObject({
      total_threats: 4,
      enforcement_rules: { block: ["45.61.1.1"], challenge: [], rate_limit: [], log_only: ["45.61.1.9"] },
    });
  });

  test("a minimal collector works across invocations, and its whitelisted rows are spared", async () => {
    const world = createWorld({
      rows: [...addresses(400), "45.61.2.0/31", { ip: "45.61.2.1", score: 0, is_whitelisted: true }],
    });
    world.collector.minimalPageSize = 10;
    expect((await world.cron()).status).toBe("healthy");
    expect(world.list("block")).toEqual(["45.61.2.0", ...addresses(400)]);
    expect(Math.max(...world.invocations.map(({ bindingCalls }) => bindingCalls))).toBe(15);
    expect(await world.writesDuring(() => world.cron())).toEqual([]);
  });

  test("a known snapshot is not read again, and confirming it renews the cache", async () => {
    const world = await runningWorld({ rows: OLD });
    const before = world.kv.json("cache_metadata");
    world.collector.paths = [];
    await world.cron(HOUR);
    expect(world.collector.paths.filter((path) => path.startsWith("/ips"))).toEqual(["/ips?page=1&limit=1"]);
    expect(before.count).toBe(2);
    expect(Date.parse(world.kv.json("cache_metadata").cached_at) - Date.parse(before.cached_at)).toBeGreaterThanOrEqual(
      HOUR,
    );
  });

  const page = (changes) =>
    Response.json({
      success: true,
      data: [{ ip: "45.61.9.9", score: 4 }],
      pagination: { page: 1, total: 1, has_next: false },
      ...changes,
    });
  test.each([
    ["an error status", () => new Response("no", { status: 500 })],
    ["HTML", () => new Response("<p>", { headers: { "content-type": "text/html" } })],
    ["success: false", () => page({ success: false })],
    ["data that is no list", () => page({ data: {} })],
    ["fewer rows than its total", () => page({ pagination: { page: 1, total: 2, has_next: false } })],
    ["the same page for ever", () => page({ pagination: { page: 1, total: 9, has_next: true } })],
    ["only invalid rows", () => page({ data: [{ ip: "x" }] })],
    ["nothing, with no snapshot", () => page({ data: [], pagination: { page: 1, total: 0, has_next: false } })],
  ])("%s is a failed read", async (_, reply) => {
    const world = await runningWorld({ rows: OLD });
    world.collector.intercept = ({ pathname }) => (pathname === "/ips" ? reply() : undefined);
    expect(await world.writesDuring(() => world.cron())).toEqual([]);
    expect(world.receipt).toMatchObject({ status: "degraded", source: { kind: "cache" } });
  });

  test("rows are not used without their allowed ranges", async () => {
    const world = await runningWorld({ rows: OLD });
    world.collector.serve([...OLD, "45.61.1.5"]);
    world.collector.intercept = ({ pathname }) =>
      pathname === "/allow" ? new Response("", { status: 500 }) : undefined;
    expect((await world.cron()).source.kind).toBe("cache");
    expect(world.list("block")).toEqual(OLD);
  });

  test.each([false, true])(
    "allowed ranges outlive an allow feed's lost copy (our storage lost too: %s)",
    async (lost) => {
      const world = createWorld({ rows: OLD });
      world.collector.allowed = [OLD[0]];
      await world.cron();
      if (lost) world.loseStore();
      Object.assign(world.collector, { allowed: [], feeds: [allowFeed("never_loaded")] });
      expect(codes((await world.cron()).problems)).toEqual(["feed_never_loaded"]);
      expect(world.list("block")).toEqual([OLD[1]]);
      world.collector.feeds = [allowFeed("ok")];
      await world.live(HOUR);
      expect(world.list("block")).toEqual(OLD);
    },
  );

  test("feeds whose health cannot be read are not taken for healthy", async () => {
    const world = await runningWorld({ rows: OLD });
    world.collector.metadata = { config_id: "a" };
    world.collector.intercept = ({ pathname }) =>
      pathname === "/feeds" ? new Response("", { status: 500 }) : undefined;
    expect(await world.cron()).toMatchObject({
      source: { kind: "collector" },
      problems: [{ code: "feed_health_unknown" }],
    });
    world.collector.intercept = undefined;
    expect((await world.cron()).status).toBe("healthy");
  });
});

describe("falling back", () => {
  test("an emergency entry that leaves the config goes during the outage, and what it covered stays", async () => {
    const world = await runningWorld({
      rows: OLD,
      config: { emergency: ["45.61.1.0/24", "45.61.7.0/25", "45.61.7.128/25"] },
    });
    world.collector.down = true;
    await world.cron(2 * DAY);
    expect(world.list("block")).toEqual(["45.61.1.0/24", "45.61.7.0/24"]);
    world.restart({ emergency: ["45.61.7.0/25"] });
    await world.cron();
    expect(world.list("block")).toEqual([...OLD, "45.61.7.0/25"]);
  });

  test("first on the cache, at its true age, then on what is in force with the emergency entries", async () => {
    const world = await runningWorld({
      rows: OLD,
      config: { emergency: ["45.61.7.0/24", "45.61.8.1"], allow: ["45.61.8.1"] },
    });
    const { cached_at } = world.kv.json("cache_metadata");
    world.collector.down = true;
    expect(await world.writesDuring(() => world.live(23 * HOUR))).toEqual([]);
    expect(codes(world.receipt.problems)).toEqual(["fallback_cache"]);
    expect(world.kv.json("cache_metadata").cached_at).toBe(cached_at);
    expect(world.kv.json("last_fallback")).toMatchObject({
      method: "cached_data",
      reason: expect.stringContaining("down"),
    });

    await world.live(2 * HOUR);
    expect(world.receipt).toMatchObject({ status: "degraded", problems: [{ code: "fallback_emergency" }] });
    expect(world.kv.json("last_fallback").method).toBe("emergency_list");
    expect(world.list("block")).toEqual([...OLD, "45.61.7.0/24"]);

    world.collector.down = false;
    expect((await world.cron()).status).toBe("healthy");
    expect(world.list("block")).toEqual(OLD);
  });

  test("emergency entries push nothing out of a full account", async () => {
    const rows = Object.fromEntries(addresses(10_000).map((ip) => [ip, 2]));
    const world = await runningWorld({ rows, config: { emergency: addresses(150, 0x2e000000) } });
    const before = world.list("challenge");
    world.collector.down = true;
    await world.cron(2 * DAY);
    expect(world.list("challenge")).toEqual(before);
    expect(world.list("block")).toHaveLength(100);
  });

  test("bans and allows come and go on old data, and what they displaced returns", async () => {
    const world = await runningWorld({ rows: OLD });
    world.collector.down = true;
    await world.cron(2 * DAY);
    await world.change("allow", { ip: "45.61.1.1", for: "1h" });
    await world.change("ban", { ip: ["45.61.1.0/24", "45.61.5.5"], for: "1h" });
    expect([world.edge("45.61.1.1"), world.edge("45.61.5.5")]).toEqual(["pass", "block"]);
    await world.advance(2 * HOUR);
    expect(world.list("block")).toEqual(OLD);
  });

  test("the cache in KV outlives the Durable Object's storage", async () => {
    const world = await runningWorld({ rows: OLD });
    world.loseStore();
    world.collector.down = true;
    world.emulator.dashboard.setItems("threat_block", []);
    expect((await world.cron()).source.kind).toBe("cache");
    expect(world.list("block")).toEqual(OLD);
  });

  test("with nothing to fall back on, the run fails", async () => {
    const world = createWorld();
    world.emulator.dashboard.pauseZone("example.com");
    world.collector.down = true;
    expect((await world.cron()).status).toBe("failed");
    expect(world.kv.json("last_enforcement_failure").error).toContain("collector");
    expect(world.kv.json("last_successful_enforcement")).toBeNull();
    expect((await world.send("export", { tier: "block" })).status).toBe(503);
  });
});
