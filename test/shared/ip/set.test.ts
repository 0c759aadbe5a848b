import fc from "fast-check";
import ipaddr from "ipaddr.js";
import { expect, test } from "vitest";
import { sizeOfLength } from "../../../shared/ip/prefix.ts";
import { AddressSet, intersect, notCovered, overlapping, subtract } from "../../../shared/ip/set.ts";
import { SPECIAL_SPACE } from "../../../shared/ip/special.ts";
import { formatPrefix, toPrefix } from "../../../shared/ip/text.ts";
import { areSiblings, distinct, holds, lastOf, listed, nearPrefix, rowsOf, tableOf, UNITS } from "./model.ts";

const near = rowsOf(nearPrefix);
const unitsIn = (prefix) => UNITS.filter((unit) => holds(prefix, unit));
/** The highest value that covers a unit, or -1. */
const valueAt = (rows, unit) => Math.max(-1, ...rows.filter(([prefix]) => holds(prefix, unit)).map((row) => row[1]));
const isIn = (rows) => (unit) => valueAt(rows, unit) >= 0;

test("a set is the fewest prefixes that cover exactly its addresses, each with its highest value", () => {
  fc.assert(
    fc.property(near, near, (a, b) => {
      const rows = [...a, ...b];
      const set = AddressSet.of(tableOf(a), tableOf(b));
      const merged = listed(set.prefixes);
      const covered = UNITS.filter(isIn(rows));
      expect(merged.flatMap(([prefix]) => unitsIn(prefix))).toEqual(covered);
      for (const [index, [prefix, value]] of merged.entries()) {
        expect(value).toBe(Math.max(...unitsIn(prefix).map((unit) => valueAt(rows, unit))));
        if (index > 0) expect(areSiblings(merged[index - 1][0], prefix)).toBe(false);
      }
      for (const family of [4, 6]) {
        const sizes = covered
          .filter((unit) => unit.family === family)
          .map(({ length }) => sizeOfLength(family, length));
        expect(set.addressCount(family)).toBe(sizes.reduce((sum, size) => sum + size, 0));
      }
    }),
    { numRuns: 60 },
  );
});

test("relations are right in whatever order they are asked", () => {
  fc.assert(
    fc.property(near, fc.array(nearPrefix, { minLength: 10 }), (rows, questions) => {
      const set = AddressSet.of(tableOf(rows));
      for (const prefix of questions) {
        const inside = unitsIn(prefix).map(isIn(rows));
        const expected = inside.includes(true) ? (inside.includes(false) ? "partly" : "inside") : "outside";
        expect(set.relation(prefix)).toBe(expected);
      }
    }),
  );
});

test("cutting by a set leaves exactly the right addresses, with their values", () => {
  fc.assert(
    fc.property(near, near, (rows, cutters) => {
      const [table, set, isCut] = [tableOf(rows), AddressSet.of(tableOf(cutters)), isIn(cutters)];
      const values = (result) => UNITS.map((unit) => valueAt(result, unit));
      expect(values(listed(subtract(table, set)))).toEqual(
        UNITS.map((unit) => (isCut(unit) ? -1 : valueAt(rows, unit))),
      );
      expect(values(listed(intersect(table, set)))).toEqual(
        UNITS.map((unit) => (isCut(unit) ? valueAt(rows, unit) : -1)),
      );
      expect(listed(overlapping(table, set))).toEqual(distinct(rows).filter(([prefix]) => unitsIn(prefix).some(isCut)));
      expect(listed(notCovered(table, set))).toEqual(
        distinct(rows).filter(([prefix]) => !unitsIn(prefix).every(isCut)),
      );
    }),
    { numRuns: 60 },
  );
});

test("membership agrees with ipaddr.js on prefixes of any width, at their edges too", () => {
  const cidr = fc.tuple(fc.ipV4(), fc.integer({ min: 2, max: 32 })).map((parts) => parts.join("/"));
  const cidrs = fc.array(cidr, { maxLength: 8 });
  fc.assert(
    fc.property(cidrs, cidrs, (listedTexts, allowedTexts) => {
      const result = AddressSet.of(subtract(AddressSet.parse(listedTexts).prefixes, AddressSet.parse(allowedTexts)));
      const matches = (texts, ip) => texts.some((text) => ipaddr.parse(ip).match(ipaddr.parseCIDR(text)));
      for (const prefix of [...listedTexts, ...allowedTexts].map(toPrefix)) {
        const last = Number(lastOf(prefix) >> 32n);
        for (const high of [prefix.high - 1, prefix.high, last, last + 1]) {
          const ip = formatPrefix({ family: 4, high: high >>> 0, low: 0, length: 32 });
          expect(result.covers(toPrefix(ip))).toBe(matches(listedTexts, ip) && !matches(allowedTexts, ip));
        }
      }
    }),
  );
});

test("special space holds every range that ipaddr.js knows to be special, and not ordinary addresses", () => {
  for (const { prototype } of [ipaddr.IPv4, ipaddr.IPv6]) {
    // A mapped address is read as the IPv4 address that it stands for.
    const { ipv4Mapped: _, ...special } = prototype.SpecialRanges;
    const ranges = Object.values(special).flatMap((range) => (Array.isArray(range[0]) ? range : [range]));
    for (const [address, length] of ranges) {
      expect(SPECIAL_SPACE.covers(toPrefix(`${address}/${length}`)), `${address}/${length}`).toBe(true);
    }
  }
  for (const text of ["45.61.0.0/16", "2a0b:4d00::/32"]) expect(SPECIAL_SPACE.overlaps(toPrefix(text))).toBe(false);
});
