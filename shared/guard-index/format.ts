// The index that the enforcer publishes and guard() searches where it lies. It is little-endian:
//
//   header    u32 magic, version, checksum of all that follows it, and the settings' length in bytes;
//             then for each tier, strongest first, u32 IPv4 count and IPv6 count
//   settings  JSON, padded to four bytes
//   tiers     for each: u32 high words (IPv4, then IPv6), u32 low words (IPv6), u8 prefix lengths, padded to four bytes
//
// Within a tier and family, prefixes are sorted and never overlap. IPv4 takes 5 bytes an entry and IPv6 takes 9.
import { TIERS, type Tier } from "../tiers.ts";

/** In the KV namespace bound as ENFORCEMENT_DATA. */
export const GUARD_INDEX_KEY = "guard:index";

/** "PGIX" */
export const MAGIC = 0x58494750;
export const FORMAT_VERSION = 1;

/** Positions in the header, in words. */
export const HEADER = { magic: 0, version: 1, checksum: 2, settingsBytes: 3, counts: 4 } as const;
export const HEADER_BYTES = 4 * (HEADER.counts + 2 * TIERS.length);

export interface GuardSettings {
  exemptions: readonly { host?: string | undefined; pathPrefix?: string | undefined; tiers: readonly Tier[] }[];
  paused: boolean;
  /** Each covers its host and its subdomains. */
  pausedZones: readonly string[];
  staticExtensions: readonly string[];
  rateLimit: { requests: number; periodSeconds: number };
}

export interface Counts {
  ipv4Count: number;
  ipv6Count: number;
}

export interface TierColumns {
  ipv4Count: number;
  highs: Uint32Array;
  lows: Uint32Array;
  lengths: Uint8Array;
}

export function padded(bytes: number): number {
  return Math.ceil(bytes / 4) * 4;
}

export function tierBytes({ ipv4Count, ipv6Count }: Counts): number {
  return padded(5 * ipv4Count + 9 * ipv6Count);
}

export function tierColumns(buffer: ArrayBufferLike, offset: number, { ipv4Count, ipv6Count }: Counts): TierColumns {
  const size = ipv4Count + ipv6Count;
  return {
    ipv4Count,
    highs: new Uint32Array(buffer, offset, size),
    lows: new Uint32Array(buffer, offset + 4 * size, ipv6Count),
    lengths: new Uint8Array(buffer, offset + 4 * (size + ipv6Count), size),
  };
}

/**
 * Finds damage, not forgery. Each step can be undone, so a change within one word always shows, and any other
 * change escapes about once in four billion.
 */
export function checksum(buffer: ArrayBufferLike): number {
  const words = new Int32Array(buffer);
  let sum = words.length;
  for (let index = HEADER.checksum + 1; index < words.length; index++) {
    sum = Math.imul(sum ^ (words[index] ?? 0), 0x2c1b3c6d);
    sum ^= sum >>> 15;
  }
  return sum >>> 0;
}
