import { expect, test } from "vitest";
import { createEmulator } from "../../emulator/index.ts";
import { addresses, OPERATION_MS, start, ZONE } from "./harness.ts";

test("a saved account carries on, pending operation and all, with the new plan and zones", async () => {
  const first = await start();
  const threats = first.list(["45.0.0.1", "2a01::/64"]);
  first.dashboard.addRule(ZONE, { action: "block", expression: "ip.src in $threats" });
  const { result: items } = await threats.page();
  const accepted = await threats.post(["45.0.0.2"]);

  const state = JSON.parse(JSON.stringify(first.emulator.save()));
  const { emulator, client, account_id, clock, poll } = await start({ state, plan: "pro", zones: ["new.example"] });
  expect(emulator.token).toBe(first.emulator.token);
  expect(emulator.account()).toEqual(first.emulator.account());
  expect((await client.rules.lists.items.list(threats.id, { account_id })).result).toEqual(items);
  const zones = (await client.zones.list()).result.map(({ name, plan }) => `${name} ${plan.legacy_id}`);
  expect(zones).toEqual(["example.com pro", "new.example pro"]);
  clock.ms += OPERATION_MS;
  expect(await poll(accepted)).toMatchObject({ status: "completed" });
  for (const ip of ["45.0.0.2", "2a01::5"]) expect(emulator.edge({ ip }).action).toBe("block");
});

test("state of another version is refused", () => {
  expect(() => createEmulator({ state: { ...createEmulator().save(), version: 2 } })).toThrow("not of version 1");
});

test("the same history gives the same ids", async () => {
  const [first, second] = await Promise.all([start(), start()]);
  for (const { list, finish } of [first, second]) await finish(list().put(addresses(3)));
  expect(first.emulator.save()).toEqual(second.emulator.save());
});

test("API calls are logged, counted and announced; a dry run is no write", async () => {
  const { emulator, list, finish, ruleset } = await start({ readings: { nullMessages: true } });
  const { add } = await ruleset();
  const threats = list();
  emulator.resetCounts();
  const announced = [];
  emulator.onChange((request) => announced.push(request?.method));
  await finish(threats.put(addresses(3)));
  await finish(threats.remove([(await threats.page()).result[0].id]));
  expect(await (await add({ dry_run: true }).asResponse()).json()).toMatchObject({ messages: null, result: null });
  expect(emulator.counts()).toEqual({ reads: 4, writes: 2, items: 4 });
  expect(announced).toEqual(["PUT", undefined, "GET", "GET", "DELETE", undefined, "GET", "POST"]);
  const path = `/accounts/${emulator.accountId}/rules/lists/${threats.id}/items`;
  expect(emulator.requests[0]).toMatchObject({ method: "PUT", path, status: 200, write: true, items: 3 });
});
