import { expect, test } from "vitest";
import { PHASE, refusal, start, ZONE } from "./harness.ts";

test.each([
  ["wrong", "x".repeat(40), [401, 1000], [403, 9109], [401, 10000]],
  ["malformed", "nonsense", [400, 6003], [400, 6003], [400, 9106]],
  ["Global API Key", "a".repeat(37), [400, 6003], [400, 6003], [400, 9106]],
])("a %s token is turned away in each service's own words", async (_, token, ...expected) => {
  const { as, account_id } = await start();
  const client = as(token);
  const calls = [client.user.tokens.verify(), client.zones.list(), client.rules.lists.list({ account_id })];
  expect((await Promise.all(calls.map(refusal))).map(({ status, code }) => [status, code])).toEqual(expected);
});

test.each([401, 403])("an account-owned token gets %i at the user's path and verifies at its own", async (status) => {
  const { emulator, as, account_id } = await start({ readings: { accountTokenAtUserPathStatus: status } });
  const client = as(emulator.addToken({ owner: "account" }));
  expect(await refusal(client.user.tokens.verify())).toMatchObject({ status, code: 1000 });
  expect(await client.accounts.tokens.verify({ account_id })).toMatchObject({ status: "active" });
});

test("an expired token says so and opens nothing", async () => {
  const { emulator, as } = await start();
  const client = as(emulator.addToken({ owner: "user", status: "expired" }));
  expect(await client.user.tokens.verify()).toMatchObject({ status: "expired" });
  expect(await refusal(client.zones.list())).toMatchObject({ code: 9109 });
});

test("reading does not give the right to edit", async () => {
  const { emulator, as, account_id, ruleset } = await start();
  const { zone_id } = await ruleset();
  const client = as(emulator.addToken({ owner: "user", permissions: { lists: "read", waf: "read", zone: "none" } }));
  expect((await client.rules.lists.list({ account_id })).result).toEqual([]);
  const { id } = await client.rulesets.phases.get(PHASE, { zone_id });
  const calls = [
    client.rules.lists.create({ account_id, kind: "ip", name: "a" }),
    client.rulesets.rules.create(id, { zone_id, action: "block", expression: "true" }),
    client.rules.lists.list({ account_id: "0".repeat(32) }),
    client.zones.list(),
  ];
  for (const refused of await Promise.all(calls.map(refusal)))
    expect(refused).toMatchObject({ status: 403, code: 10000 });
});

test("a scoped token neither sees nor reaches other zones, and a denied zone is only seen", async () => {
  const options = { zones: [ZONE, "other.example"], readings: { rulesetDenialHasCode: false } };
  const { emulator, dashboard, as, client, ruleset } = await start(options);
  const { zone_id, read } = await ruleset();
  const scoped = as(emulator.addToken({ owner: "user", zones: ["other.example"] }));
  expect((await scoped.zones.list()).result.map(({ name }) => name)).toEqual(["other.example"]);
  expect(await refusal(scoped.rulesets.phases.get(PHASE, { zone_id }))).toMatchObject({ status: 403, code: undefined });
  dashboard.denyZone(ZONE, true);
  expect(await refusal(read())).toMatchObject({ status: 403 });
  expect((await client.zones.list()).result).toHaveLength(2);
});

test("zones come in pages", async () => {
  const zones = Array.from({ length: 53 }, (_, index) => `zone${index}.example`);
  const { client } = await start({ zones });
  const names = [];
  for await (const zone of client.zones.list({ per_page: 50 })) names.push(zone.name);
  expect(names).toEqual(zones);
  expect((await client.zones.list()).result_info).toMatchObject({ count: 20, total_count: 53, total_pages: 3 });
  expect(await refusal(client.zones.list({ per_page: 51 }))).toMatchObject({ status: 400 });
});

test.each([
  ["present", "pro"],
  ["unfamiliar", "partners_pro"],
  ["missing", undefined],
  ["no-plan", undefined],
])("legacy_id can be %s", async (legacyId, expected) => {
  const { client } = await start({ plan: "pro", readings: { legacyId } });
  expect((await client.zones.list()).result[0].plan?.legacy_id).toBe(expected);
});

test("request 1,201 shuts all of a user's tokens out for five minutes", async () => {
  const { emulator, client, clock, as } = await start();
  const headers = { Authorization: `Bearer ${emulator.token}` };
  for (let sent = 0; sent < 1_199; sent++) await emulator.fetch("/client/v4/ips", { headers });
  clock.ms += 290_000;
  expect((await client.ips.list().asResponse()).headers.get("ratelimit")).toBe('"default";r=0;t=10');
  expect(await refusal(client.ips.list())).toMatchObject({ status: 429, code: 971, retryAfter: "300" });
  clock.ms += 299_000;
  expect(await refusal(as(emulator.addToken({ owner: "user" })).ips.list())).toMatchObject({ retryAfter: "1" });
  await as(emulator.addToken({ owner: "account" })).ips.list();
  clock.ms += 1_000;
  expect((await client.ips.list().asResponse()).headers.get("ratelimit")).toContain("r=1199");
});
