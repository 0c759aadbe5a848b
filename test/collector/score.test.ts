import fc from "fast-check";
import { expect, test } from "vitest";
import { feed, Harness } from "./harness.ts";

// Sixteen units of each family, so that entries often nest and collide.
const entry = fc
  .record({ v6: fc.boolean(), start: fc.nat(15), bits: fc.nat(4), score: fc.integer({ min: 1, max: 5 }) })
  .map(({ v6, start, bits, score }) => {
    const first = (start >> bits) << bits;
    const ipv4 = `45.61.0.${first}${bits ? `/${32 - bits}` : ""}`;
    const ipv6 = `2a0b:1:2${first ? `:${first.toString(16)}` : ""}::/${64 - bits}`;
    return { ip: v6 ? ipv6 : ipv4, v6, first, last: first + 2 ** bits - 1, score };
  });
const listing = fc.record({
  entries: fc.array(entry, { minLength: 1, maxLength: 8 }),
  weight: fc.constantFrom(0, 0.5, 1, 4),
  group: fc.constantFrom(undefined, "f0", "g"),
});
const covers = (outer, inner) => outer.v6 === inner.v6 && outer.first <= inner.first && inner.last <= outer.last;

test("rows, scores, sources and unique counts equal a naive model's, on any page", async () => {
  const feeds = fc.array(listing, { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(feeds, fc.integer({ min: 2, max: 9 }), async (generated, limit) => {
    const lists = generated.map((list, index) => ({ ...list, name: `f${index}` }));
    const collector = new Harness(
      { feeds: lists.map(({ name, weight, group }) => feed(name, { weight, group, scoreColumn: 2 })) },
      Object.fromEntries(lists.map(({ name, entries }) => [name, entries.map(({ ip, score }) => `${ip}\t${score}`)])),
    );
    const expected = {};
    for (const row of lists.flatMap(({ entries }) => entries)) {
      const covering = lists.filter(({ entries }) => entries.some((other) => covers(other, row)));
      const best = new Map();
      for (const list of covering) {
        const scores = list.entries.filter((other) => covers(other, row)).map(({ score }) => score * list.weight);
        best.set(list.group ?? list, Math.max(best.get(list.group ?? list) ?? 0, ...scores));
      }
      expected[row.ip] = {
        score: [...best.values()].reduce((a, b) => a + b),
        sources: covering.map(({ name }) => name),
      };
    }

    const rows = [];
    for (let page = 1; rows.length === (page - 1) * limit; page++) {
      rows.push(...(await collector.json(`/ips?page=${page}&limit=${limit}`)).data);
    }
    expect(rows).toHaveLength(Object.keys(expected).length);
    expect(Object.fromEntries(rows.map(({ ip, score, sources }) => [ip, { score, sources }]))).toEqual(expected);
    expect((await collector.json("/feeds")).data.map((health) => health.unique_entries)).toEqual(
      lists.map(({ name }) => Object.values(expected).filter(({ sources }) => `${sources}` === name).length),
    );
  });
  await fc.assert(property, { numRuns: 80 });
});

test("fractions that add up to a threshold reach it", async () => {
  const feeds = [feed("a", { weight: 400, scoreColumn: 2 }), feed("b", { weight: 0.7 }), feed("c", { weight: 3.3 })];
  const collector = new Harness({ feeds }, { a: ["45.61.0.1\t0.01"], b: ["45.61.0.3"], c: ["45.61.0.3"] });
  expect(await collector.scores()).toEqual({ "45.61.0.1": 4, "45.61.0.3": 4 });
});
