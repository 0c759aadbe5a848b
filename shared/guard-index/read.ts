import { type Prefix, wordMask } from "../ip/prefix.ts";
import { TIERS, type Tier } from "../tiers.ts";
import {
  checksum,
  FORMAT_VERSION,
  type GuardSettings,
  HEADER,
  HEADER_BYTES,
  MAGIC,
  padded,
  type TierColumns,
  tierBytes,
  tierColumns,
} from "./format.ts";

/** Views of the stored bytes: no entry is parsed or copied. */
export interface GuardIndex {
  settings: GuardSettings;
  /** Strongest first. */
  tiers: { tier: Tier; columns: TierColumns }[];
}

/** Throws unless `buffer` is a whole, undamaged index in this release's format. */
export function openGuardIndex(buffer: ArrayBufferLike): GuardIndex {
  if (buffer.byteLength < HEADER_BYTES || buffer.byteLength % 4 !== 0) throw new Error("the index is damaged");
  const header = new Uint32Array(buffer, 0, HEADER_BYTES / 4);
  if (header[HEADER.magic] !== MAGIC) throw new Error("the index is damaged");
  if (header[HEADER.version] !== FORMAT_VERSION) {
    throw new Error(
      `the index has format ${header[HEADER.version]} and this guard() reads ${FORMAT_VERSION}; deploy it and the enforcer from one release`,
    );
  }
  if (header[HEADER.checksum] !== checksum(buffer)) throw new Error("the index is damaged");

  const settings = new Uint8Array(buffer, HEADER_BYTES, header[HEADER.settingsBytes]);
  let offset = HEADER_BYTES + padded(settings.length);
  const tiers = TIERS.map((tier, rank) => {
    const at = HEADER.counts + 2 * rank;
    const counts = { ipv4Count: header[at] ?? 0, ipv6Count: header[at + 1] ?? 0 };
    const columns = tierColumns(buffer, offset, counts);
    offset += tierBytes(counts);
    return { tier, columns };
  });
  return { settings: JSON.parse(new TextDecoder().decode(settings)), tiers };
}

/** The strongest tier that lists an IPv4 address or an IPv6 /64. */
export function tierOf(index: GuardIndex, { family, high, low }: Prefix): Tier | undefined {
  for (const { tier, columns } of index.tiers) {
    if (family === 4 ? holdsIpv4(columns, high) : holdsIpv6(columns, high, low)) return tier;
  }
  return undefined;
}

// Entries never overlap, so only the last one that starts at or before the address can hold it. Both searches
// advance by arithmetic, because a processor would guess a branch here wrongly half the time.

function holdsIpv4({ ipv4Count, highs, lengths }: TierColumns, address: number): boolean {
  if (ipv4Count === 0) return false;
  let at = 0;
  for (let span = ipv4Count; span > 1; ) {
    const half = span >>> 1;
    at += half & -Number((highs[at + half] ?? 0) <= address);
    span -= half;
  }
  return (((highs[at] ?? 0) ^ address) & wordMask(lengths[at] ?? 32)) === 0;
}

function holdsIpv6({ ipv4Count, highs, lows, lengths }: TierColumns, high: number, low: number): boolean {
  if (lows.length === 0) return false;
  let at = 0;
  for (let span = lows.length; span > 1; ) {
    const half = span >>> 1;
    const entryHigh = highs[ipv4Count + at + half] ?? 0;
    at += half & -(entryHigh === high ? Number((lows[at + half] ?? 0) <= low) : Number(entryHigh < high));
    span -= half;
  }
  const length = lengths[ipv4Count + at] ?? 64;
  return (
    (((highs[ipv4Count + at] ?? 0) ^ high) & wordMask(length)) === 0 &&
    (((lows[at] ?? 0) ^ low) & wordMask(length - 32)) === 0
  );
}
