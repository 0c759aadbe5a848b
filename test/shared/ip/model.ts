// A naive model of prefixes, on big integers, and generators that make them collide.
import fc from "fast-check";
import { makePrefix } from "../../../shared/ip/prefix.ts";
import { TableBuilder } from "../../../shared/ip/table.ts";
import { formatPrefix } from "../../../shared/ip/text.ts";

export const firstOf = ({ high, low }) => (BigInt(high) << 32n) | BigInt(low);
export const lastOf = (prefix) => firstOf(prefix) + (1n << BigInt(64 - prefix.length)) - 1n;
export const holds = (outer, inner) =>
  outer.family === inner.family && firstOf(outer) <= firstOf(inner) && lastOf(inner) <= lastOf(outer);
export const inOrder = (a, b) => a.family - b.family || Number(firstOf(a) - firstOf(b)) || a.length - b.length;

const fromBits = (family, bits, length) => makePrefix(family, Number(bits >> 32n), Number(bits & 0xffffffffn), length);

export const anyPrefix = fc
  .tuple(fc.constantFrom(4, 6), fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }), fc.nat(64))
  .map(([family, bits, length]) => fromBits(family, bits, family === 4 ? length >> 1 : length));

/** Blocks of 16 units: at both ends of IPv4, across the two words of IPv6, and at its end. */
const REGIONS = [
  { family: 4, base: 0n, unitLength: 32 },
  { family: 4, base: 0xfffffff0n << 32n, unitLength: 32 },
  { family: 6, base: 0xaa0b4d00n << 32n, unitLength: 34 },
  { family: 6, base: 2n ** 64n - 16n, unitLength: 64 },
];
const inRegion = ({ family, base, unitLength }, unit, bits) =>
  fromBits(family, base + (BigInt(unit) << BigInt(64 - unitLength)), unitLength - bits);

export const UNITS = REGIONS.flatMap((region) => Array.from({ length: 16 }, (_, unit) => inRegion(region, unit, 0)));
export const nearPrefix = fc
  .tuple(fc.constantFrom(...REGIONS), fc.nat(15), fc.constantFrom(0, 0, 0, 1, 1, 2, 3, 4))
  .map((choice) => inRegion(...choice));

export const rowsOf = (prefix, limits = { maxLength: 30 }) =>
  fc.array(fc.tuple(prefix, fc.nat(5)), { size: "max", ...limits });

export function tableOf(rows) {
  const builder = new TableBuilder();
  for (const [prefix, value] of rows) builder.add(prefix, value);
  return builder.build();
}

export const listed = (table) => [...table].map((prefix, index) => [prefix, table.valueAt(index)]);

/** Sorted, with the highest value of each prefix. */
export function distinct(rows) {
  const rising = rows.toSorted((a, b) => a[1] - b[1]);
  return [...new Map(rising.map((row) => [formatPrefix(row[0]), row])).values()].sort((a, b) => inOrder(a[0], b[0]));
}

/** Are they, in this order, the halves of one prefix? */
export function areSiblings(a, b) {
  const size = lastOf(a) - firstOf(a) + 1n;
  return (
    a.family === b.family &&
    a.length === b.length &&
    firstOf(a) % (2n * size) === 0n &&
    firstOf(b) === firstOf(a) + size
  );
}
