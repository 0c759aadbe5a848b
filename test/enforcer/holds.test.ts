import { expect, test } from "vitest";
import { addresses, codes, HOUR, runningWorld } from "../support/world.ts";

const ALL = addresses(1000);

async function heldWorld(rows = ALL.slice(0, 400)) {
  const world = await runningWorld({ rows: ALL });
  world.collector.serve(rows);
  expect(await world.writesDuring(() => world.cron())).toEqual([]);
  return world;
}

test("a drop of over half is held with its numbers, until it is approved by name", async () => {
  const world = await heldWorld();
  const { hold, status } = world.receipt;
  expect([status, hold.kind, hold.before, hold.after]).toEqual(["degraded", "drop", 1000, 600]);
  expect(hold.message).toContain(`portcullis approve ${hold.id}`);
  expect((await world.send("health")).status).toBe(503);
  expect((await world.call("approveHold", { id: "hold-999" })).error.code).toBe("unknown_hold");

  const plan = await world.change("startRun", { dry_run: true });
  expect([plan.hold.id, plan.tiers.block.removed]).toEqual([hold.id, 600]);
  expect((await world.change("approveHold", { id: hold.id })).status).toBe("healthy");
  expect(world.list("block")).toHaveLength(400);
});

test("a hold and a rollback give the true age of the data in use, and do not blame the collector", async () => {
  const world = await runningWorld({ rows: ALL });
  const first = world.receipt;
  const reasons = async () => codes((await world.call("health")).reasons);
  world.collector.serve(ALL.slice(0, 400));
  expect((await world.live(5 * HOUR)).source).toEqual({ ...first.source, kind: "held" });
  expect(await reasons()).toEqual(["held", "run_too_old"]);

  expect((await world.change("approveHold", { id: world.receipt.hold.id })).source.as_of).not.toBe(first.source.as_of);
  expect((await world.change("rollback", { id: first.run })).source).toEqual({ ...first.source, kind: "rollback" });
  expect(await reasons()).toEqual(["rolled_back"]);
});

test("tenfold growth of the addresses covered is held, and lapses with its cause", async () => {
  const world = await heldWorld([...ALL, "46.1.0.0/16"]);
  expect(world.receipt.hold).toMatchObject({ kind: "growth", family: 4, before: 1000, after: 66_536 });
  world.collector.serve([...ALL, "46.1.0.0/24"]);
  expect(await world.cron()).toMatchObject({ status: "healthy", hold: null });
});

test.each([
  [430, 430],
  [200, 1000],
])("after approving a drop to 400, a plan of %i leaves %i", async (size, expected) => {
  const world = await heldWorld();
  const { id } = world.receipt.hold;
  world.collector.serve(ALL.slice(0, size));
  await world.change("approveHold", { id });
  expect(world.list("block")).toHaveLength(expected);
  expect(world.receipt.hold?.id).not.toBe(id);
});

test("an approval is used once", async () => {
  const world = await heldWorld();
  await world.change("approveHold", { id: world.receipt.hold.id });
  for (const size of [1000, 400]) {
    world.collector.serve(ALL.slice(0, size));
    await world.cron();
  }
  expect(codes(world.receipt.problems)).toEqual(["held"]);
});

test("allows, bans and expiries apply during a hold", async () => {
  const world = await heldWorld();
  await world.change("allow", { ip: ALL[900] });
  await world.change("ban", { ip: "45.61.5.5", for: "1h" });
  expect([world.edge(ALL[900]), world.edge(ALL[901]), world.edge("45.61.5.5")]).toEqual(["pass", "block", "block"]);
  await world.advance(2 * HOUR);
  expect(world.list("block")).toEqual(ALL.toSpliced(900, 1));
  expect(world.receipt.hold).not.toBeNull();
});

test.each([
  ["a set under 100 entries", addresses(99), () => {}],
  ["a changed feed config", ALL, (world) => Object.assign(world.collector.metadata, { config_id: "new" })],
  ["a feed's first load", ALL, (world) => Object.assign(world.collector.metadata, { loaded_feeds: ["new"] })],
  ["changed thresholds", ALL, (world) => world.restart({ thresholds: { block: 3 } })],
])("%s is not held", async (_, rows, change) => {
  const world = await runningWorld({ rows });
  change(world);
  world.collector.serve(["46.1.0.0/16"]);
  expect((await world.cron()).status).toBe("healthy");
  expect(world.list("block")).toEqual(["46.1.0.0/16"]);
});

test("entries that go because they are allowed are no drop", async () => {
  const world = await runningWorld({ rows: ALL });
  world.collector.allowed = ["45.62.0.0/16"];
  world.collector.serve([...ALL, "45.61.5.5"]);
  await world.cron();
  expect(world.list("block")).toEqual(["45.61.5.5"]);
});

test("tenfold growth that only guard() would enforce is held too", async () => {
  const world = await runningWorld({ plan: "free", rows: ALL });
  const rateLimited = async () => (await world.send("export", { tier: "rate_limit" })).text();
  world.collector.serve([...ALL, { ip: "46.0.0.0/8", score: 1 }]);
  const { hold } = await world.cron();
  expect(hold).toMatchObject({ kind: "growth", before: 1000, message: expect.stringContaining("by guard()") });
  expect(await rateLimited()).toBe("");
  await world.change("approveHold", { id: hold.id });
  expect(await rateLimited()).toBe("46.0.0.0/8\n");
});

test("losing the storage releases no hold", async () => {
  const world = await heldWorld();
  world.loseStore();
  expect((await world.cron()).hold).toMatchObject({ kind: "drop", after: 600 });
  expect(world.list("block")).toEqual(ALL);
});

test("a plan does not offer an approval that no run has asked for", async () => {
  const world = await runningWorld({ rows: ALL });
  world.collector.serve(ALL.slice(0, 400));
  const { message } = (await world.change("startRun", { dry_run: true })).hold;
  expect(message).toContain("A run would hold it");
  expect(message).not.toContain("portcullis approve");
});
