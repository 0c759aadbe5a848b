import { expect, test } from "vitest";
import { createEmulator } from "../../emulator/index.ts";
import { addresses, OPERATION_MS, refusal, start, ZONE } from "./harness.ts";

const HOUR_MS = 3_600_000;

test("an operation is pending, running, completed and at last forgotten", async () => {
  const { list, poll, clock } = await start({ readings: { operationKeptMs: 60_000, itemWriteStatus: 201 } });
  const threats = list();
  const { data: accepted, response } = await threats.post(["45.0.0.1"]).withResponse();
  expect(response.status).toBe(201);
  for (const [status, size] of [
    ["pending", 0],
    ["running", 0],
    ["completed", 1],
  ]) {
    expect([(await poll(accepted)).status, threats.held().length]).toEqual([status, size]);
    clock.ms += OPERATION_MS / 2;
  }
  clock.ms += 60_000;
  expect(await refusal(poll(accepted))).toMatchObject({ status: 404 });
});

test.each([
  [{}, { status: 429, code: 10040 }],
  [{ throttleForm: "400" }, { status: 400, code: 10040 }],
  [
    { busyForm: "own-code", sendsInventedCodes: false },
    { status: 429, code: undefined },
  ],
])("under %j, anyone's pending operation refuses a write", async (readings, expected) => {
  const { list, dashboard, clock, finish } = await start({ readings });
  const threats = list();
  dashboard.startForeignOperation(5_000);
  expect(await refusal(threats.post(["45.0.0.1"]))).toMatchObject(expected);
  clock.ms += 5_000;
  expect(await finish(threats.post(["45.0.0.1"]))).toMatchObject({ status: "completed" });
});

test("a queued write waits its turn", async () => {
  const { list, finish, clock } = await start({ readings: { busyForm: "queued" } });
  const threats = list();
  await threats.put(["45.0.0.1"]);
  expect(await finish(threats.post(["45.0.0.2"]))).toMatchObject({ status: "pending" });
  clock.ms += OPERATION_MS;
  expect(threats.held()).toEqual(["45.0.0.1", "45.0.0.2"]);
});

test.each([
  [{}, "post", 7, "completed", 10],
  [{}, "post", 8, "failed", 3],
  [{}, "put", 10, "completed", 10],
  [{}, "put", 11, "failed", 3],
  [{ putAtomic: false }, "put", 11, "failed", 3],
  [{ failedPutLeaves: "empty" }, "put", 11, "failed", 0],
  [{ overQuotaApplies: "part" }, "post", 8, "failed", 10],
  [{ putJudgedBy: "old-plus-new" }, "put", 8, "failed", 3],
  [{ quotaRefusal: "at-once" }, "post", 8, 400, 3],
  [{ maxBodyItems: 5 }, "put", 6, 413, 3],
])("with 3 items and room for 7 more, under %j a %s of %i is %s", async (readings, method, count, outcome, size) => {
  const { emulator, list, finish, dashboard } = await start({ readings });
  dashboard.createList({ name: "hosts", kind: "hostname", items: addresses(9_990).map((n) => `${n}.example`) });
  const threats = list(addresses(3));
  expect((await finish(threats[method](addresses(count, 100))).catch((error) => error)).status).toBe(outcome);
  expect(threats.held()).toHaveLength(size);
  expect(emulator.peakItems).toBe(9_990 + Math.max(3, size));
});

test("an account over its quota can shrink but not grow", async () => {
  const { list, finish, dashboard } = await start();
  const threats = list(addresses(5));
  dashboard.setQuota({ items: 2 });
  expect((await finish(threats.post(["9.9.9.9"]))).error).toContain("maximum number of items");
  await finish(threats.remove([(await threats.page()).result[0].id]));
  expect(threats.held()).toEqual(addresses(4, 1));
});

test.each([
  [true, ["block"]],
  [false, ["pass", "block"]],
])("with putAtomic %s, a listener sees %j for an entry that stays", async (putAtomic, expected) => {
  const { emulator, list, dashboard, clock } = await start({ readings: { putAtomic } });
  dashboard.addRule(ZONE, { action: "block", expression: "ip.src in $threats" });
  await list(["45.0.0.1"]).put(["45.0.0.1", "45.0.0.2"]);
  const seen = [];
  emulator.onChange(() => seen.push(emulator.edge({ ip: "45.0.0.1" }).action));
  clock.ms += HOUR_MS;
  emulator.account();
  expect(seen).toEqual(expected);
});

test.each([
  [{}, false],
  [{ putKeepsIds: true }, true],
  [{ putKeepsIds: true, putAtomic: false }, true],
])("under %j, a PUT keeps ids: %s", async (readings, keeps) => {
  const { list, finish } = await start({ readings: { ...readings, unknownItemDelete: "fails" } });
  const threats = list(addresses(2));
  const [{ id }] = (await threats.page()).result;
  await finish(threats.put(["45.0.0.0"]));
  expect((await finish(threats.remove([id]))).status).toBe(keeps ? "completed" : "failed");
  expect(threats.held()).toEqual(keeps ? [] : ["45.0.0.0"]);
});

test("a POST of an entry that is there can fail", async () => {
  const { list } = await start({ readings: { duplicatePost: "fails" } });
  expect(await refusal(list(["45.0.0.1"]).post(["45.0.0.1"]))).toMatchObject({ code: 10028 });
});

test.each([
  ["removed-and-sent", 20],
  ["sent", 10],
  ["changed", 2],
])("a PUT can cost what is %s", async (putCost, cost) => {
  const { emulator, list, clock } = await start({ readings: { putCost } });
  await list(addresses(10)).put(addresses(10, 1));
  expect(emulator.itemChanges()).toBe(cost);
  clock.ms += 12 * HOUR_MS;
  expect(emulator.itemChanges()).toBe(0);
});

test.each([
  ["item changes", () => [{ items: 999_998 }]],
  ["requests", () => Array.from({ length: 29_999 }, () => ({ items: 0 }))],
])("the 12-hour budget of %s throttles until it has room", async (_, spent) => {
  const state = createEmulator().save();
  state.account.charges = spent().map((charge) => ({ ...charge, at: Date.UTC(2026, 0, 1) - 11 * HOUR_MS }));
  const { list, finish, clock } = await start({ state });
  const threats = list();
  await finish(threats.post(addresses(2)));
  expect(await refusal(threats.post(["9.9.9.9"]))).toMatchObject({ status: 429, code: 10040, retryAfter: "3599" });
  clock.ms += 3_599_000;
  expect((await finish(threats.post(["9.9.9.9"]))).status).toBe("completed");
});

test("the sixth PUT in 20 minutes can be throttled, with no Retry-After", async () => {
  const { list, finish } = await start({ readings: { putsPer20Minutes: 5, throttleRetryAfter: false } });
  const threats = list();
  for (let puts = 0; puts < 5; puts++) await finish(threats.put([]));
  expect(await refusal(threats.put([]))).toMatchObject({ code: 10040, retryAfter: null });
  expect((await finish(threats.post(["9.9.9.9"]))).status).toBe("completed");
});
