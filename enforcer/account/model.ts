// The Cloudflare account as we last saw it. Plain data, stored as JSON; the lists' items are stored beside it.
import type { Problem } from "../../shared/api/receipt.ts";
import type { Plan } from "../../shared/plans.ts";
import type { ByTier, Tier } from "../../shared/tiers.ts";
import type { ApiRule, Phase } from "../cloudflare/shapes.ts";

export interface OurList {
  id: string;
  name: string;
  /** How many items it holds, by our reading and our writes since. */
  count: number;
  /** Cloudflare's item count and modification time when our copy was last right. */
  summary: string;
  /** Cloudflare's count of the rules that name it. */
  references: number;
  /** When every item was last read. */
  readAtMs: number;
  /** Why our copy of the items must be read again before it is used. */
  suspect?: "new" | "changed" | "routine" | "our_write";
  /** Until then, a write whose reply was lost may yet land. */
  doubtUntilMs?: number;
}

/** Someone else's rule: enough to place ours around it. */
export interface TheirRule {
  id: string;
  action: string;
  enabled: boolean;
  description: string;
  lists: string[];
  ofOtherInstance: boolean;
  tier?: undefined;
}

export interface OurRule extends ApiRule {
  tier: Tier;
}

export interface Ruleset {
  /** Null when the zone has no ruleset in this phase. */
  id: string | null;
  rules: (OurRule | TheirRule)[];
  /** Zero while a write of ours is unconfirmed. */
  readAtMs: number;
}

export interface Zone {
  /** Null for a configured zone that the token has never shown. */
  id: string | null;
  name: string;
  /** A leaving zone was taken out of the config. Zones are watched, for rules that use our lists, when none is configured. */
  role: "managed" | "leaving" | "watched";
  plan: Plan | null;
  /** Why Cloudflare does not filter its traffic, if it does not. */
  inactive?: string;
  missing?: boolean;
  /** Known from before our storage was lost, so it may hold rules of ours that we have not seen. */
  inherited?: boolean;
  rulesets: Partial<Record<Phase, Ruleset>>;
  /** What stopped us reading or writing it in this run. */
  fault?: Problem;
}

/** A limit that Cloudflare taught us by refusing. It lapses, so that a later upgrade is noticed. */
export interface Lesson {
  limit: number;
  /** For "items": the most that the account held at any refusal. */
  held?: number;
  untilMs: number;
}

export interface Account {
  plan: Plan;
  lists: Partial<ByTier<OurList>>;
  others: { lists: number; items: number };
  /** Lists that have one of our names and not our mark. */
  namesakes: { id: string; name: string; tier: Tier; adoptable: boolean }[];
  zones: Zone[];
  /** By "lists", "items", "batch", `rules:ZONE:PHASE` or `in_use:TIER`. */
  lessons: Record<string, Lesson>;
}

export function unseenAccount(): Account {
  return { plan: "free", lists: {}, others: { lists: 0, items: 0 }, namesakes: [], zones: [], lessons: {} };
}

export const CUSTOM_PHASE = "http_request_firewall_custom";
export const RATE_LIMIT_PHASE = "http_ratelimit";

export function phaseOf(tier: Tier): Phase {
  return tier === "rate_limit" ? RATE_LIMIT_PHASE : CUSTOM_PHASE;
}

export function ruleOf(zone: Zone, tier: Tier): OurRule | undefined {
  return zone.rulesets[phaseOf(tier)]?.rules.find((rule): rule is OurRule => rule.tier === tier);
}

export function ourRules(zone: Zone): OurRule[] {
  return Object.values(zone.rulesets).flatMap(({ rules }) => rules.filter((rule) => rule.tier !== undefined));
}

/** A zone that was taken out of the config, and may still hold rules of ours. */
export function isStillLeaving(zone: Zone): boolean {
  return zone.role === "leaving" && (zone.fault !== undefined || ourRules(zone).length > 0);
}

export function theirRules(zone: Zone, phase: Phase): TheirRule[] {
  return zone.rulesets[phase]?.rules.filter((rule) => rule.tier === undefined) ?? [];
}

export function itemsOfOurs(account: Account): number {
  return Object.values(account.lists).reduce((count, list) => count + list.count, 0);
}
