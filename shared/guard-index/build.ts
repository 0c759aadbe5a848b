import type { PrefixTable } from "../ip/table.ts";
import { formatCount } from "../text.ts";
import { type ByTier, TIERS } from "../tiers.ts";
import {
  checksum,
  FORMAT_VERSION,
  type GuardSettings,
  HEADER,
  HEADER_BYTES,
  MAGIC,
  padded,
  tierBytes,
  tierColumns,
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
  const size = tables.reduce((total, table) => total + tierBytes(table), offset);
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
    const columns = tierColumns(bytes.buffer, offset, table);
    columns.highs.set(table.highs);
    columns.lows.set(table.lows);
    columns.lengths.set(table.lengths);
    offset += tierBytes(table);
  }
  header[HEADER.checksum] = checksum(bytes.buffer);
  return bytes;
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
