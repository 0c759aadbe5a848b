import fc from "fast-check";
import ipaddr from "ipaddr.js";
import { expect, test } from "vitest";
import { contains, halves, isTooWide, sizeOfLength, widen } from "../../../shared/ip/prefix.ts";
import { rangeToPrefixes } from "../../../shared/ip/range.ts";
import { formatPrefix, parseAddress, parsePrefix, toPrefix } from "../../../shared/ip/text.ts";
import { anyPrefix, areSiblings, firstOf, holds, lastOf, nearPrefix } from "./model.ts";

const canonical = (text) => formatPrefix(toPrefix(text));
const bitsOf = (address) => address.toByteArray().reduce((bits, byte) => (bits << 8n) | BigInt(byte), 0n);
const cidrOf = (prefix) => ipaddr.parseCIDR(`${formatPrefix(prefix).split("/")[0]}/${prefix.length}`);
const zeroRichIpv6 = fc
  .array(fc.oneof(fc.constant(0), fc.nat(0xfffe)), { minLength: 8, maxLength: 8 })
  .map((parts) => new ipaddr.IPv6(parts));

test("IPv4 reads and prints as ipaddr.js has it", () => {
  fc.assert(
    fc.property(fc.ipV4(), fc.nat(32), (ip, length) => {
      const network = ipaddr.IPv4.networkAddressFromCIDR(`${ip}/${length}`);
      expect(canonical(`${ip}/${length}`)).toBe(length === 32 ? ip : `${network}/${length}`);
      expect(parseAddress(ip)).toEqual({ family: 4, bits: bitsOf(ipaddr.parse(ip)) });
    }),
  );
});

test("IPv6 in any spelling reads and prints as ipaddr.js has it, widened to /64", () => {
  const spelling = fc.constantFrom("toRFC5952String", "toNormalizedString", "toFixedLengthString");
  fc.assert(
    fc.property(zeroRichIpv6, spelling, fc.nat(128), (address, spell, length) => {
      const text = address[spell]().toUpperCase();
      const kept = Math.min(length, 64);
      const network = ipaddr.IPv6.networkAddressFromCIDR(`${address}/${kept}`);
      expect(canonical(`${text}/${length}`)).toBe(`${network.toRFC5952String()}/${kept}`);
      expect(parseAddress(text)).toEqual({ family: 6, bits: bitsOf(address) });
    }),
    { numRuns: 500 },
  );
});

test("text made of IPv6's characters is an address exactly when ipaddr.js says so", () => {
  const text = fc.array(fc.constantFrom("", "0", "a1", "ffff", "1", "2", "12345", "g"), { minLength: 2, maxLength: 9 });
  fc.assert(
    fc.property(text, (groups) => {
      const candidate = groups.join(":");
      // ipaddr.js also takes five-digit groups.
      const isValid = ipaddr.IPv6.isValid(candidate) && !groups.includes("12345");
      expect(parsePrefix(candidate) !== undefined, candidate).toBe(isValid);
    }),
    { numRuns: 3000 },
  );
});

test.each([
  ["045.061.012.010", "45.61.12.10"],
  ["::ffff:45.61.0.1", "45.61.0.1"],
  ["::FFFF:2d3d:1/120", "45.61.0.0/24"],
  ["64:ff9b::45.61.0.1", "64:ff9b::/64"],
])("%s is %s", (text, expected) => expect(canonical(text)).toBe(expected));

test.each(
  " 1.2.3.4|1.2.3|1.2.3.4.5|1.2.3.256|1..2.3|1.2.3.|0x1.2.3.4|0001.2.3.4|1.2.3.4/|1.2.3.4/33|1.2.3.4/-1|1.2.3.4/8/8|::/129|1.2.3.4::|fe80::1%eth0|"
    .split("|")
    .map((text) => [text]),
)("%j is refused", (text) => expect(parsePrefix(text)).toBeUndefined());

test("containment agrees with the model and with ipaddr.js", () => {
  const pair = fc.oneof(
    fc.tuple(nearPrefix, nearPrefix),
    fc.tuple(anyPrefix, fc.nat(64)).map(([prefix, length]) => [widen(prefix, Math.min(length, prefix.length)), prefix]),
  );
  fc.assert(
    fc.property(pair, ([a, b]) => {
      expect(contains(a, b)).toBe(holds(a, b));
      expect(contains(a, b)).toBe(a.family === b.family && a.length <= b.length && cidrOf(b)[0].match(cidrOf(a)));
    }),
    { numRuns: 500 },
  );
});

test("the halves of a prefix are siblings that fill it", () => {
  fc.assert(
    fc.property(anyPrefix, (prefix) => {
      fc.pre(sizeOfLength(prefix.family, prefix.length) > 1);
      const [low, high] = halves(prefix);
      expect([firstOf(low), lastOf(low) + 1n, lastOf(high)]).toEqual([firstOf(prefix), firstOf(high), lastOf(prefix)]);
      expect(areSiblings(low, high)).toBe(true);
    }),
  );
});

test("too wide begins past /8 and /19", () => {
  const wide = ["44.0.0.0/7", "45.0.0.0/8", "2a00::/18", "2a00::/19"].map((text) => isTooWide(toPrefix(text)));
  expect(wide).toEqual([true, false, true, false]);
});

test("a range becomes the fewest prefixes that cover it exactly, or its /64s", () => {
  const bounds = (family, bits) =>
    fc.tuple(fc.constant(family), ...[0, 1].map(() => fc.bigInt({ min: 0n, max: 2n ** bits - 1n })));
  fc.assert(
    fc.property(fc.oneof(bounds(4, 32n), bounds(4, 6n), bounds(6, 128n), bounds(6, 66n)), ([family, from, to]) => {
      const prefixes = rangeToPrefixes({ family, bits: from }, { family, bits: to });
      if (from > to) return void expect(prefixes).toEqual([]);
      let next = family === 4 ? from << 32n : from >> 64n;
      for (const [index, prefix] of prefixes.entries()) {
        expect(firstOf(prefix)).toBe(next);
        if (family === 4 && index > 0) expect(areSiblings(prefixes[index - 1], prefix)).toBe(false);
        next = lastOf(prefix) + 1n;
      }
      expect(next).toBe(family === 4 ? (to + 1n) << 32n : (to >> 64n) + 1n);
    }),
    { numRuns: 200 },
  );
  expect(rangeToPrefixes(parseAddress("1.2.3.4"), parseAddress("2a00::"))).toEqual([]);
});
