import { comparePrefixes, makePrefix, type Prefix } from "./prefix.ts";
import type { Address } from "./text.ts";

/**
 * The fewest prefixes that cover a range exactly, with IPv6 pieces then widened to /64.
 * A range that runs backwards or mixes families gives none.
 */
export function rangeToPrefixes(first: Address, last: Address): Prefix[] {
  if (first.family !== last.family) return [];
  const width = first.family === 4 ? 32 : 128;
  const prefixes: Prefix[] = [];
  for (let start = first.bits; start <= last.bits; ) {
    const alignmentBits = start === 0n ? width : highestBit(start & -start);
    const hostBits = Math.min(alignmentBits, highestBit(last.bits - start + 1n));
    const aligned = start << BigInt(128 - width);
    const high = Number(aligned >> 96n);
    const low = Number(BigInt.asUintN(32, aligned >> 64n));
    const prefix = makePrefix(first.family, high, low, width - hostBits);
    const previous = prefixes.at(-1);
    if (!previous || comparePrefixes(previous, prefix) !== 0) prefixes.push(prefix);
    start += 1n << BigInt(hostBits);
  }
  return prefixes;
}

function highestBit(value: bigint): number {
  return value.toString(2).length - 1;
}
