import { expect, test } from "vitest";
import { addresses, createWorld, MINUTE, runningWorld, TOKENS } from "../support/world.ts";

test("the ban token's newest ban has room, though older ones of a stronger tier fill the lists", async () => {
  const world = createWorld({ rows: addresses(20) });
  world.emulator.dashboard.createList({ name: "mine", items: addresses(9890, 0x2f000000) });
  await world.cron();
  await world.change("ban", { ip: addresses(200, 0x2e000000) }, TOKENS.ban);
  await world.advance(MINUTE);
  await world.change("ban", { ip: "77.100.100.103", tier: "challenge" }, TOKENS.ban);
  expect(world.edge("77.100.100.103")).toBe("managed_challenge");
});

test("an address that every rule in force excepts is said to pass, whatever a paused zone's rule holds", async () => {
  const ip = "45.61.0.9";
  const world = await runningWorld({ zones: ["a.example", "b.example"], rows: [ip, "45.61.0.20"] });
  await world.change("pause", { zone: "b.example" });
  world.emulator.inject({ fault: "throttle", retryAfter: 3600 });
  await world.change("allow", { ip });
  expect([world.list("block").includes(ip), world.edge(ip)]).toEqual([true, "pass"]);
  expect(await world.call("why", { ip })).toMatchObject({ verdict: "pass", reason: "allowed" });
});

test("an address is not called blocked by a rule that someone has rewritten, and that cannot be put right", async () => {
  const ip = "45.61.0.9";
  const world = await runningWorld({ rows: [ip] });
  const { zone, id } = world.emulator.account().rules.find(({ ref }) => ref.endsWith("_block"));
  world.emulator.dashboard.editRule(zone, id, { expression: 'http.request.uri.path eq "/admin"' });
  world.emulator.inject({ fault: "server-error", match: "rule-write" });
  await world.cron();
  expect([world.edge(ip), (await world.call("why", { ip })).verdict]).toEqual(["pass", "pass"]);
});

test("bans of addresses that a stronger tier holds take none of a rule's room", async () => {
  const [blocked, listed, banned] = [addresses(300), "45.61.1.3", "81.2.69.7"];
  const rows = { ...Object.fromEntries(blocked.map((ip) => [ip, 4])), [listed]: 2 };
  const world = await runningWorld({ plan: "free", rows });
  await world.change("ban", { ip: [...blocked, banned], tier: "challenge" });
  expect([blocked[0], listed, banned].map((ip) => world.edge(ip))).toEqual([
    "block",
    "managed_challenge",
    "managed_challenge",
  ]);
});

test("an address and a ban are not called blocked once a pause has reached the rule, though its run goes on", async () => {
  const world = await runningWorld({ plan: "free", rows: { "45.61.1.1": 4 } });
  await world.change("ban", { ip: "45.61.1.3" });
  const answers = [];
  world.beforeRequest = async () => {
    if (world.edge("45.61.1.1") !== "pass") return;
    const [{ verdict, reason }, { bans }] = [await world.call("why", { ip: "45.61.1.1" }), await world.call("bans")];
    answers.push([verdict, reason, bans[0].effect.in_force]);
  };
  await world.change("pause");
  expect(answers[0]).toEqual(["pass", "paused", false]);
});
