// Copies that read well, but differ from the last in a way that would block the wrong people.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { DAY_MS, HOUR_MS } from "../../shared/time.ts";
import { describeWithRealFiles, realFile } from "../support/real-files.ts";
import { createWorld } from "../support/world.ts";
import { addresses, allowFeed, feed, Harness } from "./harness.ts";

async function afterChange(config, before, after) {
  const collector = new Harness(config, { a: before });
  await collector.collect();
  collector.files.a = after;
  await collector.pass(HOUR_MS);
  return collector;
}

const SCORED = { feeds: [feed("a", { weight: 1, scoreColumn: 2 })] };
const scored = (count, score) => addresses(count).map((ip, index) => `${ip}\t${score(index)}`);
const usual = (index) => [1, 1, 1, 1, 1, 1, 1, 2, 2, 4][index % 10];
const ports = (index) => `${[22, 80, 443][index % 3]}\t${usual(index)}`;

describe("a copy whose scores moved", () => {
  test.each([
    ["a port", scored(200, usual), scored(200, ports), "mean score went from 1.48 to 179.3"],
    ["a count", scored(200, usual), scored(200, (index) => (index % 4 ? 1 : 41)), "mean score went from 1.48 to 10.8"],
    ["a share", scored(200, () => 90), scored(200, () => 0.9), "from 90 to 0.9"],
    ["a port, in a feed that also grew", scored(20, usual), scored(500, ports), "mean"],
  ])("is held until approved: %s", async (_, before, after, cause) => {
    const collector = await afterChange(SCORED, before, after);
    const inUse = await new Harness(SCORED, { a: before }).scores();
    await collector.pass(2 * DAY_MS, 4 * HOUR_MS);
    expect(await collector.health("a")).toMatchObject({
      state: "quarantined",
      message: expect.stringMatching(new RegExp(`${cause}.*approve a.*scoreColumn`)),
      quarantine: { reason: "scores_moved", approvable: true, evidence: expect.stringContaining(after[0]) },
    });
    expect(await collector.scores()).toEqual(inUse);
    await collector.post("/feeds/a/approve");
    expect(await collector.scores()).toEqual(await new Harness(SCORED, { a: after }).scores());
  });

  test.each([
    ["a small feed", scored(99, usual), scored(99, ports)],
    ["doubled scores", scored(200, usual), scored(200, (index) => 2 * usual(index))],
    ["one huge score", scored(200, usual), scored(200, (index) => (index ? usual(index) : 1e6))],
    ["a mean that leaves 0", scored(200, () => 0), scored(200, usual)],
  ])("is accepted: %s", async (_, before, after) => {
    expect((await (await afterChange(SCORED, before, after)).health("a")).state).toBe("ok");
  });

  test("is read again once scoreColumn is corrected", async () => {
    const collector = await afterChange(SCORED, scored(200, usual), scored(200, ports));
    collector.deploy({ feeds: [feed("a", { weight: 1, scoreColumn: 3 })] });
    expect(await collector.health("a")).toMatchObject({ state: "ok", quarantine: null });
  });
});

describeWithRealFiles("IPsum's scores", () => {
  test.each([
    ["ipsum-2022-12-07.txt", "ipsum-2022-12-08.txt"],
    ["ipsum-previous.txt", "ipsum.txt"],
    ["ipsum-2022-12-08.txt", "ipsum.txt"],
  ])("pass from %s to %s", async (...names) => {
    const [before, after] = names.map((name) => readFileSync(realFile(`threats/${name}`), "utf8"));
    expect((await (await afterChange(SCORED, before, after)).health("a")).state).toBe("ok");
  });
});

describe("a small allow feed", () => {
  const ALLOWING = { feeds: [], allowFeeds: [allowFeed("a")] };

  test.each([
    ["shrank", addresses(3), addresses(1)],
    ["shrank", ["45.61.0.0/16", "45.63.0.1"], ["45.61.0.0/24", "45.63.0.1"]],
    ["shrank", [...addresses(3), "2a0b:4d00::/32"], addresses(3)],
    ["unreadable", addresses(1), "45.61.9.9 is not authorized to use this API"],
  ])("keeps its ranges: %s (%#)", async (reason, before, after) => {
    const collector = await afterChange(ALLOWING, before, after);
    expect((await collector.health("a")).quarantine.reason).toBe(reason);
    expect((await collector.json("/allow")).data).toEqual(before);
  });

  test.each([2, 40])("may go from 4 entries to %i", async (count) => {
    const collector = await afterChange(ALLOWING, addresses(4), addresses(count));
    expect((await collector.json("/allow")).data).toEqual(addresses(count));
  });
});

test("a feed is fetched often enough that one failure does not outlast maxAge", async () => {
  const collector = new Harness({ feeds: [feed("a", { interval: "7d", maxAge: "2d" })] }, { a: addresses(3) });
  await collector.collect();
  collector.files.a = "<!doctype html>";
  await collector.pass(25 * HOUR_MS, HOUR_MS);
  expect(await collector.health("a")).toMatchObject({ state: "quarantined", entries: 3 });
});

test('"feeds": [] takes the last feed\'s entries out of the firewall, and leaves the bans', async () => {
  const world = createWorld();
  const collector = new Harness({ feeds: [feed("a")] }, { a: addresses(200) });
  Object.defineProperty(collector, "nowMs", { get: () => world.now });
  world.collector = { fetch: (url, init) => collector.service.fetch(new Request(url, init)) };
  await world.cron();
  await world.call("ban", { ip: "45.61.9.9" });
  await world.cron();
  expect(world.list("block")).toHaveLength(201);
  collector.deploy({ feeds: [] });
  expect(await world.cron()).toMatchObject({ status: "healthy" });
  expect(world.list("block")).toEqual(["45.61.9.9"]);
});
