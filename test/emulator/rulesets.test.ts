import { expect, test } from "vitest";
import { PHASE, refusal, start, ZONE } from "./harness.ts";

const refs = ({ rules }) => rules.map(({ ref }) => ref).join("");
const TEN_A_MINUTE = {
  characteristics: ["cf.colo.id", "ip.src"],
  period: 60,
  requests_per_period: 10,
  mitigation_timeout: 60,
};

test("there is no entry point at first, and an empty one leaves its rules out", async () => {
  const { client, ruleset } = await start();
  const { zone_id, read } = await ruleset();
  expect(await read()).not.toHaveProperty("rules");
  expect(await refusal(client.rulesets.phases.get("http_ratelimit", { zone_id }))).toMatchObject({
    status: 404,
    code: 10003,
  });
});

test("positions place and move rules", async () => {
  const { add, edit, remove } = await (await start()).ruleset();
  const [a] = (await add({ ref: "a" })).rules;
  await add({ ref: "b", position: { before: "" } });
  await add({ ref: "c", position: { before: a.id } });
  await add({ ref: "d", position: { index: 4 } });
  expect(refs(await add({ ref: "e", position: { after: a.id } }))).toBe("bcaed");
  expect((await edit(a.id, { position: { after: "" } })).rules.at(-1)).toEqual(a);
  for (const position of [{ index: 0 }, { index: 7 }, { before: "0".repeat(32) }, { before: "", index: 1 }]) {
    expect(await refusal(add({ position }))).toMatchObject({ status: 400 });
  }
  expect(await refusal(add({ ref: "b" }))).toMatchObject({ status: 400 });
  expect(refs(await remove(a.id))).toBe("bced");
  expect(await refusal(remove(a.id))).toMatchObject({ status: 404 });
});

test("a PATCH replaces the definition, so a field left out goes back to its default", async () => {
  const { add, edit } = await (await start()).ruleset();
  const [{ id }] = (await add({ enabled: false, description: "off" })).rules;
  const [rule] = (await edit(id, { action: "block", expression: "ssl" })).rules;
  expect(rule).toMatchObject({ id, ref: id, enabled: true, version: "2" });
  expect(rule).not.toHaveProperty("description");
});

test.each(["keeps", "refused", "resets"])("a PATCH with no ref: %s", async (patchWithoutRef) => {
  const { add, edit } = await (await start({ readings: { patchWithoutRef } })).ruleset();
  const [{ id }] = (await add({ ref: "ours" })).rules;
  const outcome = await edit(id, { action: "block", expression: "ssl" }).then(refs, (error) => error.errors[0].code);
  expect(outcome).toBe({ keeps: "ours", refused: 20142, resets: id }[patchWithoutRef]);
});

test.each([true, false])("a dashboard edit keeps the ref: %s", async (dashboardEditKeepsRef) => {
  const { dashboard, ruleset } = await start({ readings: { dashboardEditKeepsRef } });
  const { add, read } = await ruleset();
  const [{ id }] = (await add({ ref: "ours" })).rules;
  dashboard.editRule(ZONE, id, { enabled: false });
  expect((await read()).rules).toMatchObject([{ id, enabled: false, ref: dashboardEditKeepsRef ? "ours" : id }]);
});

test("rules are counted by the zone's own plan, hidden rulesets and dry runs included", async () => {
  const { dashboard, ruleset } = await start({ zones: [{ name: ZONE, plan: "free" }] });
  const { add } = await ruleset();
  for (let count = 0; count < 4; count++) await add();
  dashboard.limitRules(ZONE, PHASE, 4);
  expect(await refusal(add({ dry_run: true }))).toMatchObject({ status: 400, code: 50001 });
  dashboard.limitRules(ZONE, PHASE, undefined);
  await add();
  expect(await refusal(add())).toMatchObject({ code: 50001 });
  expect((await refusal(add({ action: "log" }))).message).toMatch(/^not entitled/);
});

test("a PUT on the entry point replaces the user's rules too", async () => {
  const { emulator, dashboard, client, ruleset } = await start();
  const { zone_id } = await ruleset();
  dashboard.addRule(ZONE, { action: "block", expression: "ssl", ref: "theirs" });
  await client.rulesets.phases.update(PHASE, {
    zone_id,
    rules: [{ action: "block", expression: "true", ref: "ours" }],
  });
  expect(refs(emulator.account())).toBe("ours");
});

test.each([
  ["business", {}, {}, /^accepted/],
  ["business", { action: "managed_challenge" }, { mitigation_timeout: 0 }, /^accepted/],
  ["enterprise", {}, { period: 3_600, mitigation_timeout: 0 }, /^accepted/],
  ["free", { expression: "true" }, { period: 10, mitigation_timeout: 10 }, /^accepted/],
  ["free", { expression: "true" }, { period: 10 }, /^not entitled.*timeout/],
  ["pro", {}, {}, /^not entitled.*ip\.src/],
  ["business", {}, { period: 3_600 }, /^not entitled.*period/],
  ["business", {}, { mitigation_timeout: 0 }, /^not entitled.*timeout/],
  ["business", { action: "managed_challenge" }, {}, /^not entitled.*timeout/],
  ["business", {}, { period: 30 }, /^period must/],
  ["business", {}, { characteristics: ["ip.src"] }, /cf\.colo\.id/],
  ["business", {}, { requests_to_origin: true }, /^requests_to_origin/],
])("on %s, a rate limit with %j and %j: %s", async (plan, fields, limit, expected) => {
  const { list, ruleset } = await start({ plan });
  list();
  const { add } = await ruleset("http_ratelimit");
  const added = add({ expression: "ip.src in $threats", ratelimit: { ...TEN_A_MINUTE, ...limit }, ...fields });
  expect(
    await added.then(
      () => "accepted",
      (error) => error.errors[0].message,
    ),
  ).toMatch(expected);
});

test("an expression that does not parse, or names no list, is refused", async () => {
  const { add } = await (await start()).ruleset();
  const expressions = [
    "ip.src in {}",
    "ip.src in {1.2.3.4/24}",
    "ip.src in {1.2.3.9..1.2.3.1}",
    "ip.src in {1.2.3.4..::1}",
    "ip.src in {1.2.3.4",
    "ip.src eq 1.2.3.0/24",
    "ip.src in $absent",
    'ip.src eq "1.2.3.4"',
    "http.host eq example.com",
    'http.host eq "a\\n"',
    'http.host eq "a"b"',
    'http.host in {"a", "b"}',
    'http.hots eq "a"',
    "http.host",
    "(true",
    "true and",
    "true AND true",
    "nottrue",
    'http.host starts_with "a"',
    `${"(".repeat(2_000)}true${")".repeat(2_000)}`,
  ];
  for (const expression of expressions) {
    expect(await refusal(add({ expression })), expression).toMatchObject({ status: 400 });
  }
});

test.each([4_096, 4_000])("an expression holds %i characters", async (maxExpressionLength) => {
  const { add } = await (await start({ readings: { maxExpressionLength, emptySetValid: true } })).ruleset();
  await add({ expression: "ip.src in {}".padEnd(maxExpressionLength) });
  expect(await refusal(add({ expression: "true".padEnd(maxExpressionLength + 1) }))).toMatchObject({ status: 400 });
});
