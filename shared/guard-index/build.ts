import { FAMILIES } from "../ip/prefix.ts";
import type { PrefixTable } from "../ip/table.ts";
import { formatCount } from "../text.ts";
import { type ByTier, TIERS } from "../tiers.ts";
import { crc32 } from "./crc32.ts";
import {
  bucketOf,
  CHECKED_FROM_BYTE,
  FORMAT_VERSION,
  type GuardSettings,
  HEADER,
  HEADER_BYTES,
  MAGIC,
  padded,
  type Section,
  sectionAt,
  sectionBytes,
} from "./format.ts";

/** KV refuses a value over 25 MiB. */
const MAX_INDEX_BYTES = 24 * 1024 * 1024;

export interface GuardIndexInput extends GuardSettings {
  /** No two entries of one tier overlap. Across tiers they may, and the strongest wins. */
  tiers: ByTier<PrefixTable>;
}

/** The same input always gives the same bytes. Throws if they would not fit in KV. */
export function buildGuardIndex(input: GuardIndexInput): Uint8Array {
  const settings = new TextEncoder().encode(JSON.stringify(canonicalSettings(input)));
  const tables = TIERS.map((tier) => input.tiers[tier]);
  let offset = HEADER_BYTES + padded(settings.length);
  const size = tables.reduce(
    (total, table) => total + sectionBytes(4, table.ipv4Count) + sectionBytes(6, table.ipv6Count),
    offset,
  );
  if (size > MAX_INDEX_BYTES) {
    const entries = tables.reduce((total, table) => total + table.size, 0);
    throw new Error(
      `The index for guard() would take ${formatCount(size)} bytes for ${formatCount(entries)} entries, and ` +
        `${formatCount(MAX_INDEX_BYTES)} fit in KV, so it cannot be published. Raise the thresholds or use fewer feeds`,
    );
  }

  const bytes = new Uint8Array(size);
  const header = new Uint32Array(bytes.buffer, 0, HEADER_BYTES / 4);
  const counts = tables.flatMap((table) => [table.ipv4Count, table.ipv6Count]);
  header.set([MAGIC, FORMAT_VERSION, 0, settings.length, ...counts]);
  bytes.set(settings, HEADER_BYTES);
  for (const table of tables) {
    for (const family of FAMILIES) {
      fill(sectionAt(bytes.buffer, offset, family, table.count(family)), table, family === 4 ? 0 : table.ipv4Count);
      offset += sectionBytes(family, table.count(family));
    }
  }
  header[HEADER.checksum] = crc32(bytes.subarray(CHECKED_FROM_BYTE));
  return bytes;
}

function fill(section: Section, table: PrefixTable, from: number): void {
  const { highs, lows, directory, lengths } = section;
  highs.set(table.highs.subarray(from, from + highs.length));
  lows.set(table.lows.subarray(0, lows.length));
  lengths.set(table.lengths.subarray(from, from + highs.length));
  let unset = 0;
  for (let entry = 0; entry < highs.length; entry++) {
    for (const bucket = bucketOf(section, highs[entry] ?? 0); unset <= bucket; ) directory[unset++] = entry;
  }
  directory.fill(highs.length, unset);
}

/** Fixes the order of keys and of sets, so that only a change of meaning costs a KV write. */
function canonicalSettings(settings: GuardSettings): GuardSettings {
  const sorted = (texts: readonly string[]): string[] => [...new Set(texts.map((text) => text.toLowerCase()))].sort();
  return {
    exemptions: settings.exemptions.map(({ host, pathPrefix, tiers }) => ({
      host,
      pathPrefix,
      tiers: TIERS.filter((tier) => tiers.includes(tier)),
    })),
    paused: settings.paused,
    pausedZones: sorted(settings.pausedZones),
    staticExtensions: sorted(settings.staticExtensions),
    rateLimit: { requests: settings.rateLimit.requests, periodSeconds: settings.rateLimit.periodSeconds },
  };
}
