// Tiers, ends and bans in plain words.
import type { Ban } from "../../shared/api/replies.ts";
import { TIER_WORDS } from "../../shared/tiers.ts";

/** The source of a ban that names none. */
export const BY_HAND = "manual";

export function lasting({ expires_at }: { expires_at: string | null }): string {
  return expires_at ? `until ${expires_at.slice(0, 19).replace("T", " ")} UTC` : "with no end";
}

export function bySource(source: string): string {
  return source === BY_HAND ? "by hand" : `by ${source}`;
}

export function describeBan({ ip, address, tier, source }: Ban): string {
  return `${address ?? ip} (${TIER_WORDS[tier]}, ${bySource(source)})`;
}
