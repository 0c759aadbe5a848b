import fc from "fast-check";
import { expect, test } from "vitest";
import { packBundle, unpackBundle } from "../../shared/bundle.ts";
import { digest } from "../../shared/hash.ts";
import { anyPrefix, listed, rowsOf, tableOf } from "./ip/model.ts";

const tables = fc.array(rowsOf(anyPrefix, { maxLength: 5 }).map(tableOf), { maxLength: 3 });

test("a bundle gives back its header and tables, at any alignment", () => {
  fc.assert(
    fc.property(fc.string({ unit: "grapheme" }), tables, fc.nat(3), (text, packed, offset) => {
      const bytes = new Uint8Array([...new Uint8Array(offset), ...packBundle({ text }, packed)]).subarray(offset);
      const bundle = unpackBundle(bytes);
      expect(bundle.header).toEqual({ text });
      expect(bundle.tables.map(listed)).toEqual(packed.map(listed));
    }),
  );
});

test("a bundle that is cut short anywhere, or newer, is refused as such", () => {
  fc.assert(
    fc.property(tables, (packed) => {
      const bytes = packBundle(123_456, packed);
      for (let length = 0; length < bytes.length; length++) {
        expect(() => unpackBundle(bytes.slice(0, length))).toThrow(/damaged/);
      }
      expect(() => unpackBundle(bytes.with(0, 2))).toThrow(/newer release/);
    }),
    { numRuns: 10 },
  );
});

test("a digest follows its parts and their borders", async () => {
  expect(await digest("ab", "c")).toBe(await digest(new Uint8Array([97, 98]), "c"));
  expect(await digest("ab", "c")).not.toBe(await digest("a", "bc"));
});
