import fc from "fast-check";
import { expect, test } from "vitest";
import { SortedList } from "../../emulator/lists/sorted-list.ts";
import { addresses, refusal, start, ZONE } from "./harness.ts";

const ips = (page) => page.result.map(({ ip }) => ip);

test("the highest plan decides the number of lists, and redirect lists do not count", async () => {
  const { client, account_id, dashboard } = await start({ plan: "free" });
  const create = (name) => client.rules.lists.create({ account_id, kind: "ip", name });
  dashboard.createList({ name: "moved", kind: "redirect" });
  await create("first");
  expect(await refusal(create("second"))).toMatchObject({ status: 400, code: 10019 });
  dashboard.addZone({ name: "paid.example", plan: "pro" });
  await create("second");
  for (const name of ["second", "Upper", "a-b", "x".repeat(51)]) {
    expect(await refusal(create(name))).toMatchObject({ status: 400 });
  }
});

test.each([
  "1.2.3",
  "01.2.3.4",
  "1.2.3.256",
  "1.2.3.4/33",
  "1.2.3.4/",
  " 1.2.3.4",
  "",
  "fe80::1%eth0",
  "::/0",
  "1::/129",
])("%j is not an item", async (ip) => {
  const threats = (await start()).list();
  expect(await refusal(threats.post(["9.9.9.9", ip]))).toMatchObject({
    code: ip.includes(":") ? 10035 : 10034,
    source: { pointer: "/1/ip" },
  });
});

test("items are canonical, sorted by address and then length, and two spellings are a duplicate", async () => {
  const { list, finish } = await start();
  const threats = list();
  await finish(threats.put(["2001:DB8:0::01/128", "200.0.0.0", "10.0.0.0", "10.1.1.1/8", "9.0.0.1/32", "2a0f::1/12"]));
  expect(ips(await threats.page())).toEqual([
    "9.0.0.1",
    "10.0.0.0/8",
    "10.0.0.0",
    "200.0.0.0",
    "2001:db8::1",
    "2a00::/12",
  ]);
  expect(await refusal(threats.post(["1.1.1.1", "1.1.1.1/32"]))).toMatchObject({ code: 10028 });
  expect(await refusal(threats.page({ per_page: 501 }))).toMatchObject({ status: 400 });
  expect(await refusal(threats.page({ cursor: "nonsense" }))).toMatchObject({ status: 400 });
});

test("search pages in address order and follows writes", async () => {
  const { list, dashboard } = await start();
  const threats = list(addresses(3_000));
  await threats.page({ search: "45.0.1" });
  dashboard.removeItems("threats", ["45.0.1.7"]);
  dashboard.addItems("threats", ["45.0.100.1"]);
  const found = [];
  for await (const { ip } of threats.page({ search: "45.0.1", per_page: 200 })) found.push(ip);
  expect(found).toHaveLength(256 + 256 + 184);
  expect(found).toEqual(threats.held().filter((ip) => ip.startsWith("45.0.1")));
});

test.each([
  ["stable", "45.0.0.2"],
  ["shifts", "45.0.0.3"],
  ["refused", 400],
])("after a write, a cursor can be %s", async (cursorAfterWrite, expected) => {
  const { list, dashboard } = await start({ readings: { cursorAfterWrite } });
  const first = await list(addresses(5)).page({ per_page: 2 });
  dashboard.removeItems("threats", ["45.0.0.1"]);
  expect(
    await first.getNextPage().then(
      (page) => ips(page)[0],
      (error) => error.status,
    ),
  ).toBe(expected);
});

test("a summary can lag, keep its date and overlook rules", async () => {
  const readings = { summaryLagMs: 5_000, modifiedOnFollowsItems: false, countsReferencingRules: false };
  const { list, finish, clock, dashboard } = await start({ readings });
  const threats = list();
  const before = await threats.summary();
  dashboard.addRule(ZONE, { action: "block", expression: "ip.src in $threats" });
  await finish(threats.post(addresses(3)));
  expect(await threats.summary()).toEqual(before);
  clock.ms += 5_000;
  expect(await threats.summary()).toEqual({ ...before, num_items: 3 });
});

test("a list can stay in use after its rule has gone", async () => {
  const { list, clock, dashboard } = await start({ readings: { listInUseLingersMs: 60_000, listInUseStatus: 409 } });
  const threats = list();
  const rule = dashboard.addRule(ZONE, { action: "block", expression: "ip.src in $threats" });
  expect(await threats.summary()).toMatchObject({ num_referencing_filters: 1 });
  dashboard.deleteRule(ZONE, rule.id);
  expect(await refusal(threats.destroy())).toMatchObject({ status: 409, code: 10031 });
  clock.ms += 60_000;
  expect(await threats.destroy()).toEqual({ id: threats.id });
});

test("a sorted list equals a sorted array as its blocks split and empty", () => {
  const run = fc.tuple(fc.nat(4_000), fc.nat(2_500), fc.boolean());
  const property = fc.property(fc.array(run, { maxLength: 8 }), fc.nat(5_000), (runs, probe) => {
    const sorted = new SortedList<number>((a, b) => a - b, []);
    const model = new Set<number>();
    for (const [first, count, adding] of runs) {
      for (let value = first; value < first + count; value++) {
        if (adding && !model.has(value)) sorted.insert(value);
        if (adding) model.add(value);
        else if (model.delete(value)) sorted.remove(value);
      }
    }
    const expected = [...model].sort((a, b) => a - b);
    expect(sorted.slice(0, Infinity).join()).toBe(expected.join());
    expect(sorted.slice(probe, probe + 700).join()).toBe(expected.slice(probe, probe + 700).join());
    expect(sorted.countBefore((value) => value < probe)).toBe(expected.filter((value) => value < probe).length);
  });
  fc.assert(property, { numRuns: 40 });
});
