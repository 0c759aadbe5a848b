// What a release stored must open whole in every later one. A fixture is a record of that release: never make it again.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { openGuardIndex, tierOf } from "../../shared/guard-index/read.ts";
import { toPrefix } from "../../shared/ip/text.ts";
import { Harness } from "../collector/harness.ts";
import { codes, createWorld, HOUR } from "../support/world.ts";

/** Three hours of a deployment: two copies of a feed, an allow, a lasting and an ended ban, and one zone paused. */
const stored = JSON.parse(readFileSync(new URL("fixtures/format-1.json", import.meta.url), "utf8"));

function decode(values) {
  return new Map(Object.entries(values).map(([key, text]) => [key, Uint8Array.from(Buffer.from(text, "base64"))]));
}

/** Every feed's server is down, so all that the Workers know is what was stored. */
function open({ withEnforcerStorage = true } = {}) {
  const collector = new Harness(stored.config);
  const world = createWorld({
    config: stored.config,
    zones: stored.config.zones,
    state: structuredClone(stored.account),
  });
  Object.defineProperty(collector, "nowMs", { get: () => world.now });
  world.now = stored.nowMs;
  world.collector = { fetch: (url, init) => collector.service.fetch(new Request(url, init)) };
  collector.store.values = decode(stored.collector);
  collector.deploy();
  world.kv.values = decode(stored.kv);
  world.store.values = withEnforcerStorage ? decode(stored.enforcer) : new Map();
  world.restart();
  return world;
}

describe("format 1", () => {
  test.each([true, false])("a run changes nothing (with the enforcer's storage: %s)", async (withEnforcerStorage) => {
    const world = open({ withEnforcerStorage });
    expect(await world.writesDuring(() => world.cron())).toEqual([]);
    expect(codes(world.receipt.problems)).toEqual(["paused"]);
    expect(world.list("block")).toEqual(["45.61.1.1", "45.61.23.7", "2a0b:4d00:17:5::/64"]);
    expect((await world.call("bans")).bans).toMatchObject([{ ip: "45.61.23.7", source: "sshd" }]);
    expect((await world.call("allows")).allows).toMatchObject([{ ip: "45.61.1.9", reason: "a customer" }]);
  });

  test("the history answers why, and can be rolled back to", async () => {
    const world = open();
    const at = new Date(stored.nowMs - 2.5 * HOUR).toISOString();
    expect(await world.call("why", { ip: "45.61.2.9", at })).toMatchObject({
      verdict: "block",
      feeds: [{ feed: "scored", entry: "45.61.2.0/24" }],
    });
    expect((await world.call("why", { ip: "45.61.23.9", at })).bans).toHaveLength(1);
    expect((await world.call("audit")).entries.map(({ action }) => action)).toEqual(["pause", "ban", "ban", "allow"]);
    await world.change("rollback", { id: 1 });
    expect(world.list("block")).toContain("45.61.2.0/24");
  });

  test("guard() reads the index", async () => {
    const index = await openGuardIndex(decode(stored.kv).get("guard:index").buffer);
    const tiers = ["45.61.1.1", "45.61.1.3", "45.61.1.5", "45.61.1.9"].map((ip) => tierOf(index, toPrefix(ip)));
    expect(tiers).toEqual(["block", "challenge", "rate_limit", undefined]);
  });
});
