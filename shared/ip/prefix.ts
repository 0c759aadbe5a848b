export type Family = 4 | 6;

/**
 * An aligned block of addresses. The bits are left-aligned in two unsigned 32-bit words, and host bits are zero.
 * IPv4 uses `high` alone. IPv6 keeps its first 64 bits, because one subscriber holds a whole /64.
 */
export interface Prefix {
  readonly family: Family;
  readonly high: number;
  readonly low: number;
  readonly length: number;
}

export const FAMILIES: readonly Family[] = [4, 6];

/** Looked up, because `**` is slow enough to show in a pass over a feed. */
const POWERS_OF_TWO = Array.from({ length: 65 }, (_, bits) => 2 ** bits);
/** Anything wider passes the largest block that a registry has handed out, so it is surely a mistake. */
export const SHORTEST_LENGTH: Record<Family, number> = { 4: 8, 6: 19 };

export function longestLength(family: Family): number {
  return family === 4 ? 32 : 64;
}

/** A word with its first `bits` bits set, as a signed integer for `&`. */
export function wordMask(bits: number): number {
  if (bits <= 0) return 0;
  return bits >= 32 ? -1 : -1 << (32 - bits);
}

/** Clears the host bits, and widens anything narrower than an IPv6 /64. */
export function makePrefix(family: Family, high: number, low: number, length: number): Prefix {
  return {
    family,
    high: (high & wordMask(length)) >>> 0,
    low: (low & wordMask(length - 32)) >>> 0,
    length: Math.min(length, longestLength(family)),
  };
}

export function widen(prefix: Prefix, length: number): Prefix {
  return makePrefix(prefix.family, prefix.high, prefix.low, length);
}

export function halves({ family, high, low, length }: Prefix): [Prefix, Prefix] {
  const highBit = length < 32 ? 2 ** (31 - length) : 0;
  const lowBit = length < 32 ? 0 : 2 ** (63 - length);
  return [
    { family, high, low, length: length + 1 },
    { family, high: high + highBit, low: low + lowBit, length: length + 1 },
  ];
}

/** IPv4 first, then by address, then widest first: a prefix sorts just before everything inside it. */
export function comparePrefixes(a: Prefix, b: Prefix): number {
  return a.family - b.family || a.high - b.high || a.low - b.low || a.length - b.length;
}

function shareFirstBits(a: Prefix, b: Prefix, bits: number): boolean {
  return (
    a.family === b.family && ((a.high ^ b.high) & wordMask(bits)) === 0 && ((a.low ^ b.low) & wordMask(bits - 32)) === 0
  );
}

export function contains(outer: Prefix, inner: Prefix): boolean {
  return outer.length <= inner.length && shareFirstBits(outer, inner, outer.length);
}

/** In addresses for IPv4, and in /64s for IPv6. */
export function sizeOfLength(family: Family, length: number): number {
  return POWERS_OF_TWO[longestLength(family) - length] ?? 1;
}

export function isTooWide({ family, length }: Prefix): boolean {
  return length < SHORTEST_LENGTH[family];
}
