// Every key that the enforcer stores. docs/architecture.md describes the values.
import { sortable } from "../../shared/store/store.ts";
import type { Tier } from "../../shared/tiers.ts";

/** Of the Durable Object's storage, and of the JSON values in KV. */
export const FORMAT_VERSION = 1;

export const PREFIXES = {
  rows: "rows:",
  override: "override:",
  ended: "ended:",
  past: "past:",
  audit: "audit:",
  receipt: "receipt:",
  entryDiff: "diff:entries:",
  /** A plan's difference was never made, so it is kept out of the chain that is undone. */
  planDiff: "diff:plan:",
  rowDiff: "diff:rows:",
  trend: "trend:",
  scratch: "scratch:",
} as const;

export const KEYS = {
  memory: "memory",
  desk: "desk",
  allowed: "allowed",
  target: "target",
  graded: "graded",
  inForce: "in-force",
  pinned: "pinned",
  operation: "operation",
  rows: (id: string): string => `${PREFIXES.rows}${id}`,
  list: (tier: Tier): string => `list:${tier}`,
  doubt: (tier: Tier): string => `doubt:${tier}`,
  numbered: (prefix: string, number: number): string => `${prefix}${sortable(number)}`,
  pageParts: `${PREFIXES.scratch}pages:`,
  itemParts: (tier: Tier): string => `${PREFIXES.scratch}items:${tier}:`,
} as const;

export const KV_KEYS = {
  listId: (tier: Tier): string => `list_ids:${tier}`,
  stats: "enforcement:stats",
  cache: (part: number): string => (part === 0 ? "cached_threats" : `cached_threats:${part}`),
  cacheMetadata: "cache_metadata",
  lastSuccess: "last_successful_enforcement",
  lastFailure: "last_enforcement_failure",
  lastFallback: "last_fallback",
  operatorState: "operator_state",
} as const;
